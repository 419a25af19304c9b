#include "netlist.h"

#include "../common/text.h"
#include "other_formats.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#define BLANKS " \t"

typedef struct {
    netlist *netlist;
    text text;
    problem *problem;
    bool begun; /* a statement has been read */
} parser;

#define refuse(r, ...) complain((r)->problem, (r)->text.path, (r)->text.line, __VA_ARGS__)

static gate_kind kind_called(const char *word)
{
    static const struct {
        const char *word;
        gate_kind kind;
    } kinds[] = {{"DFF", GATE_DFF}, {"BUF", GATE_BUF},   {"BUFF", GATE_BUF},  {"NOT", GATE_NOT},
                 {"AND", GATE_AND}, {"NAND", GATE_NAND}, {"OR", GATE_OR},     {"NOR", GATE_NOR},
                 {"XOR", GATE_XOR}, {"XNOR", GATE_XNOR}, {"DFFRSE", GATE_DFF}};
    for (size_t i = 0; i < sizeof kinds / sizeof kinds[0]; i++)
        if (strcasecmp(word, kinds[i].word) == 0)
            return kinds[i].kind;
    bool is_lut = strncasecmp(word, "LUT", 3) == 0 && strchr(BLANKS, word[3]);
    return is_lut ? GATE_LUT : GATE_UNDEFINED;
}

/* The gate that has this constant for its output when it has no inputs. */
static gate_kind constant_called(const char *word)
{
    word += strspn(word, BLANKS);
    size_t length = strcspn(word, BLANKS ";,");
    if (length != 3 || word[3 + strspn(word + 3, BLANKS ";,")])
        return GATE_UNDEFINED;
    return strncasecmp(word, "gnd", 3) == 0   ? GATE_OR
           : strncasecmp(word, "vdd", 3) == 0 ? GATE_NOR
                                              : GATE_UNDEFINED;
}

static uint32_t net_called(parser *r, char *name)
{
    netlist *n = r->netlist;
    name = trimmed(name);
    size_t length = strlen(name);
    if (length >= 2 && name[0] == '"' && name[length - 1] == '"') {
        name[length - 1] = '\0';
        name++;
    }
    if (!*name || strpbrk(name, BLANKS "=(),;\"")) {
        refuse(r, "'%.60s' is not the name of a net", name);
        return NO_NAME;
    }
    uint32_t known = n->names.count;
    uint32_t net = text_check_encoding(&r->text, name, r->problem)
                       ? names_add(&n->names, name, r->problem)
                       : NO_NAME;
    if (net != known)
        return net;
    if (!make_room(r->problem, &n->gates, net, sizeof *n->gates))
        return NO_NAME;
    n->gates[net].line = (uint32_t)r->text.line;
    return net;
}

static bool define(parser *r, uint32_t net, gate defined)
{
    netlist *n = r->netlist;
    if (n->gates[net].kind != GATE_UNDEFINED)
        return refuse(r, "net '%.60s' is defined twice; the first time is on line %u",
                      n->names.spelled[net], n->gates[net].line);
    defined.line = (uint32_t)r->text.line;
    n->gates[net] = defined;
    return true;
}

static bool append(parser *r, uint32_t **array, uint32_t *count, uint32_t net)
{
    if (net == NO_NAME || !make_room(r->problem, array, *count, sizeof net))
        return false;
    (*array)[(*count)++] = net;
    return true;
}

static bool parse_truth_table(parser *r, gate *g, const char *word)
{
    netlist *n = r->netlist;
    if (g->fan_in > MAX_LUT_INPUTS)
        return refuse(r, "the LUT is past the limit of %d inputs", MAX_LUT_INPUTS);
    word += strspn(word, BLANKS);
    if (strncasecmp(word, "0x", 2) != 0 || !word[2] ||
        word[2 + strspn(word + 2, "0123456789abcdefABCDEF")])
        return refuse(r, "a LUT needs a truth table such as 0x8, not '%.60s'", word);
    g->first_digit = n->digit_count;
    uint32_t rows = 1U << g->fan_in;
    for (const char *at = word + strlen(word) - 1; at > word + 1; at--, g->digit_count++) {
        int digit =
            isdigit((unsigned char)*at) ? *at - '0' : tolower((unsigned char)*at) - 'a' + 10;
        if (digit > 0 && (g->digit_count >= (rows + 3) / 4 || (rows == 2 && digit > 3)))
            return refuse(r,
                          "the truth table %.60s has more than the %u bits that its inputs select",
                          word, rows);
        if (!make_room(r->problem, &n->digits, n->digit_count, 1))
            return false;
        n->digits[n->digit_count++] = (uint8_t)digit;
    }
    return true;
}

/* ABC writes each flip-flop with four more pins, all tied to gnd. This cuts them off. */
static bool drop_controls(parser *r, char *arguments)
{
    size_t count = 0;
    strsep(&arguments, ",;");
    for (char *name; (name = strsep(&arguments, ",;")); count++)
        if (constant_called(name) != GATE_OR)
            return refuse(r, "DFFRSE is read only with gnd on its last four pins, not '%.60s'",
                          trimmed(name));
    return count == 4 || refuse(r, "DFFRSE takes five inputs, not %zu", count + 1);
}

static bool parse_gate(parser *r, char *target, const char *word, char *arguments)
{
    netlist *n = r->netlist;
    gate defined = {kind_called(word), 0, n->pin_count};
    if (defined.kind == GATE_UNDEFINED)
        return refuse(r,
                      "unknown gate '%.60s'; the known ones are AND, NAND, OR, NOR, XOR, XNOR, "
                      "NOT, BUF, BUFF, LUT, DFF and DFFRSE",
                      word);
    if (strcasecmp(word, "DFFRSE") == 0 && !drop_controls(r, arguments))
        return false;
    uint32_t net = net_called(r, target);
    for (char *name; net != NO_NAME && (name = strsep(&arguments, ",;")); defined.fan_in++)
        if (!append(r, &n->pins, &n->pin_count, net_called(r, name)))
            return false;
    if (defined.kind <= GATE_NOT && defined.fan_in > 1)
        return refuse(r, "%s takes one input, not %u", word, defined.fan_in);
    return net != NO_NAME &&
           (defined.kind != GATE_LUT || parse_truth_table(r, &defined, word + 3)) &&
           define(r, net, defined);
}

static bool parse_ports(parser *r, bool inputs, char *arguments)
{
    netlist *n = r->netlist;
    for (char *name; (name = strsep(&arguments, ",;"));) {
        uint32_t net = net_called(r, name);
        if (net == NO_NAME || !(inputs ? define(r, net, (gate){GATE_INPUT, 0, n->input_count++})
                                       : append(r, &n->outputs, &n->output_count, net)))
            return false;
    }
    return true;
}

static bool parse_statement(parser *r, char *line)
{
    char *open = strchr(line, '(');
    char *close = strrchr(line, ')');
    char *equals = strchr(line, '=');
    bool is_input = strncasecmp(line, "INPUT", 5) == 0;
    bool is_output = strncasecmp(line, "OUTPUT", 6) == 0;
    bool is_port = (is_input || is_output) && !equals;
    gate_kind constant = equals ? constant_called(equals + 1) : GATE_UNDEFINED;
    if (constant != GATE_UNDEFINED) {
        *equals = '\0';
        uint32_t net = net_called(r, line);
        return net != NO_NAME && define(r, net, (gate){constant});
    }
    if (!r->begun && !is_port && !(equals && open) &&
        (!open || open != line + strcspn(line, BLANKS "(")))
        return true; /* a title */
    r->begun = true;
    if (open && close > open && !close[1 + strspn(close + 1, BLANKS ";,")]) {
        if (equals && equals < open) {
            *open = *close = *equals = '\0';
            return parse_gate(r, line, trimmed(equals + 1), open + 1);
        }
        char *after = line + (is_input ? 5 : 6);
        if (is_port && open == after + strspn(after, BLANKS)) {
            *close = '\0';
            return parse_ports(r, is_input, open + 1);
        }
    }
    return refuse(r, "expected INPUT(net), OUTPUT(net) or net = GATE(net, ...), not '%.60s'", line);
}

/* The nets gnd and vdd need no definition. */
static bool check_nets(netlist *n, problem *p)
{
    for (uint32_t net = 0; net < n->names.count; net++) {
        if (n->gates[net].kind == GATE_UNDEFINED)
            n->gates[net].kind = constant_called(n->names.spelled[net]);
        if (n->gates[net].kind == GATE_UNDEFINED)
            return complain(p, n->path, n->gates[net].line, "net '%.60s' is used but never defined",
                            n->names.spelled[net]);
    }
    return n->output_count > 0 || complain(p, n->path, 0, "the netlist has no OUTPUT");
}

bool netlist_read(netlist *n, const char *path, problem *p)
{
    parser r = {n, .problem = p};
    n->path = path;
    bool read = text_open(&r.text, path, p);
    const char *other = r.text.bytes ? guess_netlist_format(r.text.bytes) : NULL;
    for (char *line; read && (line = text_line(&r.text));) {
        line[strcspn(line, "#")] = '\0';
        line = trimmed(line);
        read = !line[strspn(line, BLANKS ",;")] || strncmp(line, "//", 2) == 0 ||
               parse_statement(&r, line);
    }
    text_close(&r.text);
    if (read && check_nets(n, p))
        return netlist_order(n, p);
    problem guess = {""};
    if (other && n->input_count == 0 && n->output_count == 0)
        complain(&guess, path, 0, "%s", other);
    return complain_instead(p, &guess);
}

void netlist_free(netlist *n)
{
    names_free(&n->names);
    free(n->gates);
    free(n->pins);
    free(n->outputs);
    free(n->order);
    free(n->digits);
    *n = (netlist){0};
}
