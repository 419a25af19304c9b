/* htsim's .cm format: counts, and then a line for each flow, trigger and failed link. */
#include "statements.h"
#include "traffic.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

enum { NODES, CONNECTIONS, TRIGGERS, FAILURES, COUNTS };
static const char *const count_names[] = {"Nodes", "Connections", "Triggers", "Failures", NULL};

typedef struct {
    traffic *traffic;
    uint32_t counts[COUNTS];
    size_t lines[COUNTS];
} reader;

static bool take_32(statement *s, uint32_t least, uint32_t most, uint32_t *value)
{
    uint64_t whole = 0;
    bool taken = take_whole(s, least, most, &whole);
    *value = (uint32_t)whole;
    return taken;
}

/* The place of the word last taken among `names`, or that of the NULL which ends them. */
static unsigned find_word(const statement *s, const char *const *names)
{
    unsigned i = 0;
    while (names[i] && !word_is(s, names[i]))
        i++;
    return i;
}

/* Finds an attribute of a `thing`, which may appear once on its line. Returns false otherwise. */
static bool find_attribute(statement *s, const char *thing, const char *const *names,
                           unsigned *seen, unsigned *found)
{
    *found = find_word(s, names);
    if (!names[*found])
        return statement_complain(s, "'%.40s' is not an attribute of a %s", s->word, thing);
    if (*seen & 1U << *found)
        return statement_complain(s, "%s is given twice", names[*found]);
    *seen |= 1U << *found;
    return true;
}

static bool read_count(statement *s, reader *r, unsigned count)
{
    if (r->lines[count])
        return statement_complain(s, "%s was given on line %zu already", count_names[count],
                                  r->lines[count]);
    r->lines[count] = s->text.line;
    return take_32(s, count == NODES, count == NODES ? MAX_HOSTS : MAX_FLOWS, &r->counts[count]);
}

/* Reads "3->5", which may have spaces round its arrow. */
static bool read_ends(statement *s, const reader *r, flow *f)
{
    char *end;
    unsigned long source = strtoul(s->word, &end, 10);
    const char *at = *end || !take_word(s) ? end : s->word;
    bool sound = strncmp(at, "->", 2) == 0;
    if (sound)
        at = at[2] || !take_word(s) ? at + 2 : s->word;
    unsigned long destination = strtoul(at, &end, 10);
    if (!sound || !isdigit((unsigned char)*at) || *end)
        return statement_complain(s, "a flow must begin with two hosts, as in 3->5");
    if (!r->lines[NODES])
        return statement_complain(s, "a line such as 'Nodes 128' must come before the flows");
    unsigned long highest = source > destination ? source : destination;
    if (highest >= r->counts[NODES])
        return statement_complain(s, "there is no host %lu: Nodes %u makes them 0 to %u", highest,
                                  r->counts[NODES], r->counts[NODES] - 1);
    f->source = (uint32_t)source;
    f->destination = (uint32_t)destination;
    return true;
}

enum { START, TRIGGER, SIZE, ID, SEND_DONE, RECV_DONE, PRIO, MSG };
static const char *const flow_attributes[] = {
    "start", "trigger", "size", "id", "send_done_trigger", "recv_done_trigger",
    "prio",  "msg",     NULL};

static bool read_flow_value(statement *s, flow *f, unsigned attribute)
{
    uint32_t *const numbers[] = {[TRIGGER] = &f->started_by,
                                 [ID] = &f->id,
                                 [SEND_DONE] = &f->fires_when_acknowledged,
                                 [RECV_DONE] = &f->fires_when_received};
    switch (attribute) {
    case START:
        return take_number(s, 0, LATEST_START, &f->start);
    case SIZE:
        return take_whole(s, 1, MAX_FLOW_BYTES, &f->bytes);
    case PRIO:
        return statement_complain(s, "prio is not supported: all flows have one priority");
    case MSG:
        return statement_complain(s, "msg is not supported: each flow is a connection of its own");
    default:
        return take_32(s, 1, UINT32_MAX, numbers[attribute]);
    }
}

/* Adds an item to one of the traffic's arrays. */
static bool add_item(statement *s, void *array, uint32_t count, size_t size)
{
    if (count >= MAX_FLOWS)
        return statement_complain(s, "this is past the limit of %u lines of one kind", MAX_FLOWS);
    return make_room(s->problem, array, count, size);
}

static bool read_flow(statement *s, reader *r)
{
    traffic *t = r->traffic;
    flow f = {.line = (uint32_t)s->text.line};
    unsigned seen = 0;
    if (!read_ends(s, r, &f))
        return false;
    for (unsigned found; take_word(s);)
        if (!find_attribute(s, "flow", flow_attributes, &seen, &found) ||
            !read_flow_value(s, &f, found))
            return false;
    if (!(seen & 1U << START) == !(seen & 1U << TRIGGER))
        return statement_complain(s, "a flow needs either a start or a trigger");
    if (!f.bytes)
        return statement_complain(s, "a flow with no size, which never ends, is not supported");
    if (!add_item(s, &t->flows, t->flow_count, sizeof f))
        return false;
    t->flows[t->flow_count++] = f;
    return true;
}

static bool read_trigger(statement *s, traffic *t)
{
    enum { TRIGGER_ID = BARRIER + 1, COUNT };
    static const char *const attributes[] = {"oneshot", "multishot", "barrier",
                                             "id",      "count",     NULL};
    trigger read = {.line = (uint32_t)s->text.line, .count = 1};
    unsigned seen = 0;
    unsigned kinds = 0;
    for (unsigned found; take_word(s);) {
        if (!find_attribute(s, "trigger", attributes, &seen, &found))
            return false;
        if (found <= BARRIER) {
            read.kind = found;
            kinds++;
        } else if (!take_32(s, 1, UINT32_MAX, found == COUNT ? &read.count : &read.id)) {
            return false;
        }
    }
    if (!read.id || kinds != 1)
        return statement_complain(s, "a trigger needs an id, and one of oneshot, multishot and "
                                     "barrier");
    if (!(seen & 1U << COUNT) == (read.kind == BARRIER))
        return statement_complain(s, "a barrier needs a count, and no other trigger takes one");
    if (!add_item(s, &t->triggers, t->trigger_count + 1, sizeof read))
        return false;
    t->triggers[++t->trigger_count] = read;
    return true;
}

static bool read_failure(statement *s, traffic *t)
{
    enum { SWITCH_TYPE, SWITCH_ID, LINK_ID, ALL };
    static const char *const attributes[] = {"switch_type", "switch_id", "link_id", NULL};
    static const char *const tiers[] = {"TOR", "AGG", "CORE", NULL};
    link_failure read = {.line = (uint32_t)s->text.line};
    unsigned seen = 0;
    for (unsigned found; take_word(s);) {
        if (!find_attribute(s, "failure", attributes, &seen, &found))
            return false;
        if (found != SWITCH_TYPE) {
            if (!take_32(s, 0, UINT32_MAX, found == SWITCH_ID ? &read.node : &read.link))
                return false;
            continue;
        }
        take_word(s);
        read.tier = find_word(s, tiers);
        if (!tiers[read.tier])
            return statement_complain(s, "switch_type must be TOR, AGG or CORE");
    }
    if (seen != (1U << ALL) - 1)
        return statement_complain(s, "a failure needs a switch_type, a switch_id and a link_id");
    if (!add_item(s, &t->failures, t->failure_count, sizeof read))
        return false;
    t->failures[t->failure_count++] = read;
    return true;
}

static bool read_statement(statement *s, void *data)
{
    reader *r = data;
    unsigned count = find_word(s, count_names);
    if (count < COUNTS)
        return read_count(s, r, count);
    if (isdigit((unsigned char)*s->word))
        return read_flow(s, r);
    if (word_is(s, "trigger"))
        return read_trigger(s, r->traffic);
    if (word_is(s, "failure"))
        return read_failure(s, r->traffic);
    if (word_is(s, "Tiers") || word_is(s, "Podsize") || word_is(s, "Tier"))
        return statement_complain(s, "this is a topology, which goes with --topology");
    return statement_complain(s, "'%.40s' does not begin any line of a .cm file", s->word);
}

/* The counts guard against a file that was cut short. */
static bool check_counts(const reader *r, problem *p)
{
    const traffic *t = r->traffic;
    const uint32_t found[COUNTS] = {0, t->flow_count, t->trigger_count, t->failure_count};
    for (unsigned i = CONNECTIONS; i < COUNTS; i++)
        if (r->lines[i] && r->counts[i] != found[i])
            return complain(p, t->path, r->lines[i], "%s is %u, but the file has %u",
                            count_names[i], r->counts[i], found[i]);
    return t->flow_count > 0 || complain(p, t->path, 0, "there is no flow in it");
}

/* Both flows' ids and triggers begin with these. */
typedef struct {
    uint32_t id, line;
} label;

static int compare_ids(const void *a, const void *b)
{
    uint32_t x = ((const label *)a)->id;
    uint32_t y = ((const label *)b)->id;
    return (x > y) - (x < y);
}

static bool sort_unique(void *items, uint32_t count, size_t size, const char *thing,
                        const char *path, problem *p)
{
    qsort(items, count, size, compare_ids);
    for (uint32_t i = 1; i < count; i++) {
        const label *a = (const label *)((char *)items + (i - 1) * size);
        const label *b = (const label *)((char *)items + i * size);
        if (a->id == b->id && a->id)
            return complain(p, path, a->line > b->line ? a->line : b->line,
                            "the %s on line %u has id %u already", thing,
                            a->line > b->line ? b->line : a->line, a->id);
    }
    return true;
}

/* Flows with no id get the lowest that are free, in the order of the file. */
static bool settle_flow_ids(traffic *t, problem *p)
{
    label *labels = allocate(p, t->flow_count, sizeof *labels);
    for (uint32_t i = 0; labels && i < t->flow_count; i++)
        labels[i] = (label){t->flows[i].id, t->flows[i].line};
    bool sound = labels && sort_unique(labels, t->flow_count, sizeof *labels, "flow", t->path, p);
    label next = {0};
    for (uint32_t i = 0; sound && i < t->flow_count; i++)
        while (!t->flows[i].id) {
            next.id++;
            if (!bsearch(&next, labels, t->flow_count, sizeof *labels, compare_ids))
                t->flows[i].id = next.id;
        }
    free(labels);
    return sound;
}

/* Turns a trigger's id into its number. */
static bool resolve(const traffic *t, const flow *f, uint32_t *id, problem *p)
{
    const trigger *found =
        bsearch(&(label){*id}, t->triggers, t->trigger_count + 1, sizeof *found, compare_ids);
    if (!found)
        return complain(p, t->path, f->line, "no line defines trigger %u", *id);
    *id = (uint32_t)(found - t->triggers);
    return true;
}

bool traffic_read(traffic *t, const char *path, problem *p)
{
    *t = (traffic){.path = path};
    reader r = {t};
    if (!make_room(p, &t->triggers, 0, sizeof *t->triggers) ||
        !statements_read(path, read_statement, &r, p) || !check_counts(&r, p) ||
        !settle_flow_ids(t, p) ||
        !sort_unique(t->triggers, t->trigger_count + 1, sizeof *t->triggers, "trigger", path, p))
        return false;
    t->hosts = r.counts[NODES];
    t->hosts_line = r.lines[NODES];
    for (flow *f = t->flows; f < t->flows + t->flow_count; f++)
        if (!resolve(t, f, &f->started_by, p) || !resolve(t, f, &f->fires_when_acknowledged, p) ||
            !resolve(t, f, &f->fires_when_received, p))
            return false;
    return true;
}
