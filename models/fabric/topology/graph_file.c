/* HPCC's edge list: three counts, the ids of the switches, and then a line for each link. */
#include "statements.h"
#include "topology/graph.h"

#include <ctype.h>

typedef struct {
    graph *graph;
    problem *warning;
    size_t counts_line;
    uint64_t switches, links, switches_read;
} reader;

static const char *next_word(const statement *s)
{
    return s->rest + strspn(s->rest, " \t");
}

static bool read_counts(statement *s, reader *r)
{
    if (word_is(s, "Nodes"))
        return statement_complain(s, "this is one of htsim's files, which go with --topology and "
                                     "--traffic");
    put_back(s);
    uint64_t nodes = 0;
    r->counts_line = s->text.line;
    if (!take_count(s, "the count of nodes", (uint64_t)MAX_NODES, &nodes) ||
        !take_count(s, "the count of switches", nodes, &r->switches) ||
        !take_count(s, "the count of links", MAX_LINKS, &r->links))
        return false;
    hpsk_graph_add_hosts(r->graph, (uint32_t)nodes);
    return !s->problem->text[0];
}

static bool read_switches(statement *s, reader *r)
{
    graph *g = r->graph;
    put_back(s);
    for (uint64_t id = 0; *next_word(s) && r->switches_read < r->switches; r->switches_read++) {
        if (!take_count(s, "the id of a switch", g->vertex_count - 1, &id))
            return false;
        if (g->vertices[id].is_switch)
            return statement_complain(s, "switch %u is listed twice; line %zu counts %u switches",
                                      (unsigned)id, r->counts_line, (unsigned)r->switches);
        g->vertices[id].is_switch = true;
    }
    return !*next_word(s) || statement_complain(s, "line %zu counts only %u switches",
                                                r->counts_line, (unsigned)r->switches);
}

/* As in ns-3, a bare speed is in bit/s, and a bare delay in seconds. */
static bool read_link(statement *s, graph *g)
{
    uint64_t ends[2] = {0};
    cable c = {0};
    put_back(s);
    if (!take_count(s, "a link's first node", (uint64_t)MAX_NODES, &ends[0]) ||
        !take_count(s, "a link's second node", (uint64_t)MAX_NODES, &ends[1]) ||
        !take_named(s, "a link's speed",
                    (measure){"Gbps", LEAST_GBPS, MOST_GBPS, .bare_unit = "bps"}, &c.gbps) ||
        !take_named(s, "a link's delay",
                    (measure){"us", LEAST_LATENCY, MOST_LATENCY, .bare_unit = "s"}, &c.latency) ||
        !take_named(s, "a link's error rate", (measure){NULL, 0, MOST_ERROR_RATE}, &c.error_rate))
        return false;
    hpsk_graph_add_link(g, (uint32_t)ends[0], (uint32_t)ends[1], c.gbps, c.latency, c.error_rate);
    return !s->problem->text[0];
}

/* ns-3 reads no further than the count of links, and people keep notes and spare links there. */
static bool read_statement(statement *s, void *data)
{
    reader *r = data;
    r->graph->line = s->text.line;
    if (!r->counts_line)
        return read_counts(s, r);
    if (r->switches_read < r->switches)
        return read_switches(s, r);
    if (r->graph->cable_count < r->links)
        return read_link(s, r->graph);
    if (isdigit((unsigned char)*s->word))
        complain(r->warning, s->text.path, s->text.line,
                 "line %zu counts %u links, so this line and the rest are left out", r->counts_line,
                 (unsigned)r->links);
    s->rest += strlen(s->rest);
    return true;
}

bool graph_read(graph *g, problem *warning)
{
    reader r = {g, warning};
    if (!statements_read(g->source, read_statement, &r, g->problem))
        return false;
    g->line = 0;
    if (!r.counts_line)
        return complain(g->problem, g->source, 0,
                        "there are no counts of nodes, switches and links");
    return g->cable_count == r.links ||
           complain(g->problem, g->source, r.counts_line,
                    "this counts %u links, but the file has %u", (unsigned)r.links, g->cable_count);
}
