/* htsim's .cm format: counts, and then a line for each flow, trigger and failed link. */
#include "statements.h"
#include "workload/traffic.h"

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

static bool read_start(statement *s, traffic *t, flow *f)
{
    measure start = {"us", 0, LATEST_START, .bare_unit = t->start_unit, .flag = "--start-unit"};
    if (!take_measure(s, start, &f->start))
        return false;
    if (!s->had_unit && f->start > t->latest_bare_start) {
        t->latest_bare_start = f->start;
        t->latest_bare_line = s->text.line;
    }
    return true;
}

static bool read_size(statement *s, flow *f)
{
    double bytes = 0;
    bool taken = take_measure(s, (measure){"bytes", 1, (double)MAX_FLOW_BYTES, true}, &bytes);
    f->bytes = (uint64_t)bytes;
    return taken;
}

/* These need a better answer than that they are given twice. */
static bool check_triggers(statement *s, const flow *f)
{
    if (word_is(s, "trigger") && f->started_by)
        return statement_complain(s, "a flow can wait for only one trigger; to wait for several "
                                     "flows, have them all fire one barrier");
    if ((word_is(s, "send_done_trigger") && f->fires_when_acknowledged) ||
        (word_is(s, "recv_done_trigger") && f->fires_when_received))
        return statement_complain(s,
                                  "a flow can fire only one %s; to start several flows, have "
                                  "them all wait for that trigger",
                                  s->word);
    return true;
}

static bool read_flow_value(statement *s, traffic *t, flow *f, unsigned attribute)
{
    uint32_t *const numbers[] = {[TRIGGER] = &f->started_by,
                                 [ID] = &f->id,
                                 [SEND_DONE] = &f->fires_when_acknowledged,
                                 [RECV_DONE] = &f->fires_when_received};
    switch (attribute) {
    case START:
        return read_start(s, t, f);
    case SIZE:
        return read_size(s, f);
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
        if (!check_triggers(s, &f) || !find_attribute(s, "flow", flow_attributes, &seen, &found) ||
            !read_flow_value(s, t, &f, found))
            return false;
    if (seen & 1U << START && seen & 1U << TRIGGER)
        return statement_complain(s, "this flow has both a start and a trigger, and a delay after "
                                     "a trigger is not supported");
    if (!(seen & (1U << START | 1U << TRIGGER)))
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

enum { SWITCH_TYPE, SWITCH_ID, LINK_ID, LINK, AT, UNTIL };

static bool read_failure_value(statement *s, link_failure *read, unsigned attribute)
{
    static const char *const tiers[] = {"TOR", "AGG", "CORE", NULL};
    if (attribute == SWITCH_ID || attribute == LINK_ID)
        return take_32(s, 0, UINT32_MAX,
                       attribute == LINK_ID ? &read->link : &read->ends[0].number);
    if (attribute == AT)
        return take_measure(s, (measure){"us", 0, LATEST_FAILURE}, &read->from);
    if (attribute == UNTIL)
        return take_measure(s, (measure){"us", LEAST_LATENCY, LATEST_FAILURE}, &read->until);
    take_word(s);
    if (attribute == LINK) {
        const char *rest = parse_ends(s->word, read);
        return (rest && !*rest) ||
               statement_complain(s, "link must name two nodes, as in TOR0-AGG1 or 3-17");
    }
    read->ends[0].level = find_word(s, tiers) + 1;
    return read->ends[0].level < BY_ID ||
           statement_complain(s, "switch_type must be TOR, AGG or CORE");
}

static bool read_failure(statement *s, traffic *t)
{
    static const char *const attributes[] = {"switch_type", "switch_id", "link_id", "link",
                                             "at",          "until",     NULL};
    link_failure read = {.line = (uint32_t)s->text.line};
    unsigned seen = 0;
    for (unsigned found; take_word(s);)
        if (!find_attribute(s, "failure", attributes, &seen, &found) ||
            !read_failure_value(s, &read, found))
            return false;
    unsigned naming = seen & ((1U << AT) - 1);
    if (naming != 1U << LINK && naming != (1U << LINK) - 1)
        return statement_complain(
            s, "a failure needs a switch_type, a switch_id and a link_id, or else a link");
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

bool traffic_read(traffic *t, const char *path, problem *p)
{
    t->path = path;
    reader r = {t};
    if (!make_room(p, &t->triggers, 0, sizeof *t->triggers) ||
        !statements_read(path, read_statement, &r, p) || !check_counts(&r, p))
        return false;
    t->hosts = r.counts[NODES];
    t->hosts_line = r.lines[NODES];
    return traffic_settle_ids(t, p);
}
