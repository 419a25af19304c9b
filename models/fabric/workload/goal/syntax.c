#include "workload/goal/syntax.h"

#include "workload/traffic.h"

#define MAX_TAG 1e15
#define MAX_NIC 1023
#define LONGEST_COMPUTATION (LATEST_START * 1000)

bool begin_line(statement *s, goal_line *line, const char *from)
{
    char *to = s->rest = line->words;
    for (; *from && to <= line->words + LONGEST_LINE; from++) {
        if (line->open_comment) {
            if (from[0] == '*' && from[1] == '/') {
                line->open_comment = 0;
                from++;
            }
        } else if (from[0] == '#' || (from[0] == '/' && from[1] == '/')) {
            break;
        } else if (from[0] == '/' && from[1] == '*') {
            line->open_comment = s->text.line;
            *to++ = ' ';
            from++;
        } else if (*from == ':' || *from == '{' || *from == '}') {
            *to++ = ' ';
            *to++ = *from;
            *to++ = ' ';
        } else {
            *to++ = (char)(*from == ';' ? ' ' : *from);
        }
    }
    *to = 0;
    if (to > line->words + LONGEST_LINE)
        return statement_complain(s, "this line is past the limit of %d bytes", LONGEST_LINE);
    return text_check_encoding(&s->text, line->words, s->problem);
}

static bool take_number(statement *s, double least, double most, double *value)
{
    return take_measure(s, (measure){NULL, least, most, true}, value);
}

static bool read_ends(statement *s, uint32_t ranks, operation *o)
{
    bool sends = o->kind == SEND;
    double peer = 0;
    if (!take_measure(s, (measure){"bytes", 0, (double)MAX_FLOW_BYTES, true}, &o->amount))
        return false;
    if (!take_word(s) || !word_is(s, sends ? "to" : "from"))
        return statement_complain(s, "'%s' and a rank must follow the size", sends ? "to" : "from");
    if (!take_number(s, sends ? 0 : ANY, ranks - 1, &peer))
        return false;
    o->peer = (int32_t)peer;
    return true;
}

static bool read_attributes(statement *s, operation *o, bool *more)
{
    enum { CPU, NIC, TAG, ATTRIBUTES };
    static const char *const words[] = {"cpu", "nic", "tag"};
    static const double most[] = {MAX_CPU, MAX_NIC, MAX_TAG};
    double values[] = {0, -1, 0};
    for (unsigned seen = 0; (*more = take_word(s));) {
        unsigned i = 0;
        while (i < ATTRIBUTES && !word_is(s, words[i]))
            i++;
        if (i == ATTRIBUTES || (i == TAG && o->kind == COMPUTE))
            break;
        if (seen & 1U << i)
            return statement_complain(s, "this operation has a %s already", words[i]);
        seen |= 1U << i;
        if (!take_number(s, i == TAG && o->kind == RECEIVE ? ANY : 0, most[i], &values[i]))
            return false;
    }
    o->cpu = (uint32_t)values[CPU];
    o->nic = (uint16_t)(values[NIC] + 1);
    o->tag = (int64_t)values[TAG];
    return true;
}

uint16_t kind_named(const statement *s)
{
    static const char *const kinds[] = {[SEND] = "send", [RECEIVE] = "recv", [COMPUTE] = "calc"};
    uint16_t kind = 0;
    while (kind < OPERATION_KINDS && !word_is(s, kinds[kind]))
        kind++;
    return kind;
}

bool take_operands(statement *s, uint32_t ranks, operation *o, bool *more)
{
    bool read = o->kind == COMPUTE
                    ? take_measure(s, (measure){"ns", 0, LONGEST_COMPUTATION}, &o->amount)
                    : read_ends(s, ranks, o);
    return read && read_attributes(s, o, more);
}
