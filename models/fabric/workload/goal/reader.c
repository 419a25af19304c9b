/* The ranks, labels and dependencies of a GOAL file. */
#include "../common/names.h"
#include "packet.h"
#include "workload/goal/syntax.h"

#include <ctype.h>
#include <stdlib.h>

#define UNDEFINED UINT32_MAX

typedef struct {
    const rank_plan *owner;
    uint32_t place;
} cpu_use;

typedef struct {
    statement s;
    schedule *schedule;
    goal_line line;
    size_t label_bytes;
    dependency *dependencies; /* those of the open rank hold the numbers of labels */
    uint32_t dependency_count, resolved;
    cpu_use *cpus;

    rank_plan *rank; /* the one that is open */
    names labels;
    uint32_t *labelled; /* the operation that has each */
} reader;

/* NO_NAME with a complaint. */
static uint32_t number_label(reader *r, const char *label)
{
    uint32_t known = r->labels.count;
    uint32_t number = names_add(&r->labels, label, r->s.problem);
    if (number != known)
        return number;
    if (!make_room(r->s.problem, &r->labelled, number, sizeof *r->labelled))
        return NO_NAME;
    r->labelled[number] = UNDEFINED;
    return number;
}

static bool give_label(reader *r, operation *o, const char *label)
{
    schedule *all = r->schedule;
    uint32_t number = number_label(r, label);
    if (number == NO_NAME)
        return false;
    if (r->labelled[number] != UNDEFINED)
        return statement_complain(&r->s, "line %u has the label %.40s already",
                                  all->operations[r->labelled[number]].line, label);
    r->labelled[number] = all->operation_count;
    o->label = (uint32_t)r->label_bytes;
    r->label_bytes = (size_t)(stpcpy(all->labels + o->label, label) - all->labels) + 1;
    return true;
}

static bool read_operation(reader *r, const char *label, bool *more)
{
    statement *s = &r->s;
    schedule *all = r->schedule;
    operation o = {.rank = (uint32_t)(r->rank - all->ranks),
                   .line = (uint32_t)s->text.line,
                   .kind = kind_named(s)};
    if (o.kind == OPERATION_KINDS)
        return statement_complain(s, "an operation is send, recv or calc, not '%.40s'", s->word);
    if (all->operation_count == MAX_OPERATIONS)
        return statement_complain(s, "this is past the limit of %u operations", MAX_OPERATIONS);
    if (!take_operands(s, all->rank_count, &o, more) || (label && !give_label(r, &o, label)) ||
        !make_room(s->problem, &all->operations, all->operation_count, sizeof o))
        return false;
    all->operations[all->operation_count++] = o;
    r->rank->count++;
    return true;
}

static bool read_dependency(reader *r, const char *label)
{
    statement *s = &r->s;
    bool for_start = word_is(s, "irequires");
    if (!for_start && !word_is(s, "requires"))
        return statement_complain(s, "a colon, requires or irequires must follow the label '%.40s'",
                                  label);
    if (!take_word(s))
        return statement_complain(s, "a label must follow %s", s->word);
    dependency d = {number_label(r, label), 0, for_start ? ITS_START : ITS_END,
                    (uint32_t)s->text.line};
    d.prerequisite = number_label(r, s->word);
    if (s->problem->text[0] ||
        !make_room(s->problem, &r->dependencies, r->dependency_count, sizeof d))
        return false;
    r->dependencies[r->dependency_count++] = d;
    return true;
}

static bool resolve(reader *r, uint32_t *label, uint32_t line)
{
    if (r->labelled[*label] == UNDEFINED)
        return complain(r->s.problem, r->s.text.path, line,
                        "no operation of rank %td has the label %.40s",
                        r->rank - r->schedule->ranks, r->labels.spelled[*label]);
    *label = r->labelled[*label];
    return true;
}

static bool close_rank(reader *r)
{
    rank_plan *rank = r->rank;
    for (; r->resolved < r->dependency_count; r->resolved++) {
        dependency *d = &r->dependencies[r->resolved];
        if (!resolve(r, &d->dependant, d->line) || !resolve(r, &d->prerequisite, d->line))
            return false;
    }
    rank->words = FIRST_OPERATION + rank->count * OPERATION_WORDS;
    for (uint32_t i = 0; i < rank->count; i++) {
        operation *o = &r->schedule->operations[rank->first + i];
        if (r->cpus[o->cpu].owner != rank)
            r->cpus[o->cpu] = (cpu_use){rank, reserve(rank, CPU_WORDS)};
        o->cpu = r->cpus[o->cpu].place;
    }
    names_free(&r->labels);
    r->rank = NULL;
    return true;
}

static bool read_rank_count(statement *s, schedule *all)
{
    uint64_t count = 0;
    if (!word_is(s, "num_ranks"))
        return statement_complain(s, "a GOAL schedule begins with num_ranks, not '%.40s'", s->word);
    if (!take_whole(s, 1, MAX_HOSTS, &count))
        return false;
    all->rank_count = (uint32_t)count;
    all->ranks_line = s->text.line;
    all->ranks = allocate(s->problem, count, sizeof *all->ranks);
    return all->ranks;
}

static bool open_rank(reader *r)
{
    statement *s = &r->s;
    schedule *all = r->schedule;
    uint64_t number = 0;
    if (!word_is(s, "rank"))
        return statement_complain(s, "'%.40s' is outside the braces of any rank", s->word);
    if (!take_whole(s, 0, all->rank_count - 1, &number))
        return false;
    r->rank = &all->ranks[number];
    if (r->rank->line)
        return statement_complain(s, "this rank began on line %u already", r->rank->line);
    *r->rank = (rank_plan){all->operation_count, .line = (uint32_t)s->text.line};
    return true;
}

/* With the first word taken. Sets `more` if it takes a word beyond the statement. */
static bool read_statement(reader *r, bool *more)
{
    statement *s = &r->s;
    const char *first = s->word;
    if (!r->schedule->ranks)
        return read_rank_count(s, r->schedule);
    if (!r->rank)
        return open_rank(r);
    if (*first == '{' && r->rank->count == 0)
        return true;
    if (*first == '}')
        return close_rank(r);
    if (s->rest[strspn(s->rest, " \t")] != ':' && kind_named(s) < OPERATION_KINDS &&
        !strcasestr(s->rest, "requires"))
        return read_operation(r, NULL, more);
    bool begins_rank = word_is(s, "rank");
    take_word(s);
    if (begins_rank && isdigit((unsigned char)*s->word))
        return statement_complain(s, "the rank on line %u has no closing brace", r->rank->line);
    if (*s->word != ':')
        return read_dependency(r, first);
    take_word(s);
    return read_operation(r, first, more);
}

static bool read_line(reader *r)
{
    statement *s = &r->s;
    for (bool more = take_word(s); more;) {
        const uint32_t before = r->schedule->operation_count + r->dependency_count;
        more = false;
        if (!read_statement(r, &more))
            return false;
        more = more || take_word(s);
        if (more && *s->word != '}' && r->schedule->operation_count + r->dependency_count > before)
            return statement_complain(s, "'%.40s' is one word too many on this line", s->word);
    }
    return true;
}

static bool read_lines(reader *r, const char *path, problem *p)
{
    for (const char *line; (line = text_line(&r->s.text));)
        if (!begin_line(&r->s, &r->line, line) || !read_line(r))
            return false;
    if (r->line.open_comment)
        return complain(p, path, r->line.open_comment, "this comment never ends");
    if (r->rank)
        return complain(p, path, r->rank->line,
                        "this rank has no closing brace; was the file cut short?");
    return r->schedule->operation_count > 0 || complain(p, path, 0, "there is no operation in it");
}

bool schedule_read(schedule *s, const char *path, problem *p)
{
    reader r = {{.problem = p}, s, .label_bytes = 1};
    s->path = path;
    bool read = text_open(&r.s.text, path, p);
    if (read) {
        s->labels = allocate(p, strlen(r.s.text.bytes) + 1, 1);
        r.cpus = allocate(p, MAX_CPU + 1, sizeof *r.cpus);
        read = s->labels && r.cpus && read_lines(&r, path, p);
    }
    text_close(&r.s.text);
    names_free(&r.labels);
    free(r.labelled);
    free(r.cpus);
    read = read && schedule_order(s, r.dependencies, r.dependency_count, p);
    free(r.dependencies);
    return read && schedule_plan_matching(s, p);
}

void schedule_free(schedule *s)
{
    free(s->ranks);
    free(s->operations);
    free(s->messages);
    free(s->labels);
    free(s->first_dependant);
    free(s->dependants);
    free(s->send_of_flow);
}
