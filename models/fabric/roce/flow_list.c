/* HPCC's file of flows: a count, and then for each flow its source, destination, priority group,
 * destination port, bytes, and start in seconds. */
#include "roce/files.h"
#include "statements.h"

#include <ctype.h>
#include <math.h>

#define LAST_GROUP 7

typedef struct {
    fabric *fabric;
    size_t count_line;
    uint64_t count, group;
} reader;

static bool read_count(statement *s, reader *r)
{
    if (word_is(s, "Nodes"))
        return statement_complain(s, "this is one of htsim's files, which go with --traffic");
    put_back(s);
    r->count_line = s->text.line;
    return take_count(s, "the count of flows", MAX_FLOWS, &r->count);
}

static bool check_group(statement *s, reader *r, uint64_t group)
{
    if (group == 0)
        return statement_complain(s, "priority group 0, which goes first and is never paused, is "
                                     "not modelled; use one from 1 to 7");
    if (r->group && group != r->group)
        return statement_complain(s,
                                  "priority group %u follows flows of group %u, but only one "
                                  "priority group is modelled",
                                  (unsigned)group, (unsigned)r->group);
    r->group = group;
    return true;
}

static bool read_flow(statement *s, reader *r)
{
    traffic *t = &r->fabric->traffic;
    uint64_t source = 0, destination = 0, group = 0, port = 0;
    double bytes = 0, start = 0;
    put_back(s);
    if (!take_count(s, "a flow's source", t->hosts - 1, &source) ||
        !take_count(s, "a flow's destination", t->hosts - 1, &destination) ||
        !take_count(s, "a flow's priority group", LAST_GROUP, &group) ||
        !take_count(s, "a flow's destination port", UINT16_MAX, &port) ||
        !take_named(s, "a flow's size", (measure){"bytes", 1, MAX_FLOW_BYTES, true}, &bytes) ||
        !take_named(s, "a flow's start", (measure){"s", 0, LATEST_START / 1e6}, &start) ||
        !check_group(s, r, group))
        return false;
    if (source == destination)
        return statement_complain(s, "host %u cannot send to itself", (unsigned)source);
    if (!make_room(s->problem, &t->flows, t->flow_count, sizeof *t->flows))
        return false;
    t->flows[t->flow_count] = (flow){(uint64_t)bytes,
                                     round(start * 1e12) / 1e6,
                                     t->flow_count + 1,
                                     (uint32_t)source,
                                     (uint32_t)destination,
                                     .line = (uint32_t)s->text.line,
                                     .destination_port = (uint16_t)port};
    t->flow_count++;
    return true;
}

/* ns-3 reads no further than the count, and people keep notes and spare flows there. */
static bool read_statement(statement *s, void *data)
{
    reader *r = data;
    if (!r->count_line)
        return read_count(s, r);
    if (r->fabric->traffic.flow_count < r->count)
        return read_flow(s, r);
    if (isdigit((unsigned char)*s->word))
        complain(&r->fabric->warning, s->text.path, s->text.line,
                 "line %zu counts %u flows, so this line and the rest are left out", r->count_line,
                 (unsigned)r->count);
    s->rest += strlen(s->rest);
    return true;
}

bool read_flow_list(fabric *f)
{
    traffic *t = &f->traffic;
    reader r = {f};
    t->path = f->flows_path;
    t->hosts = is_graph(&f->topology) ? f->topology.nodes : f->topology.hosts;
    if (!statements_read(t->path, read_statement, &r, &f->problem))
        return false;
    if (r.count == 0)
        return complain(&f->problem, t->path, r.count_line,
                        "there are no flows; if they come from a workload, as in ASTRA-sim and "
                        "SimAI, give it with --goal, --traffic or --generate");
    if (t->flow_count < r.count)
        return complain(&f->problem, t->path, r.count_line,
                        "this counts %u flows, but the file has %u", (unsigned)r.count,
                        t->flow_count);
    return renumber_hosts(f);
}
