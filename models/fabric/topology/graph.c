#include "topology/graph.h"

#include "topology/lists.h"

#include <stdlib.h>

#define refuse(g, ...) complain((g)->problem, (g)->source, (g)->line, __VA_ARGS__)

static uint32_t add_vertices(graph *g, uint32_t count, bool is_switch)
{
    uint32_t first = g->vertex_count;
    if (count > MAX_NODES - first)
        refuse(g, "the topology is past the limit of %u nodes", MAX_NODES);
    while (!g->problem->text[0] && g->vertex_count < first + count &&
           make_room(g->problem, &g->vertices, g->vertex_count, sizeof *g->vertices))
        g->vertices[g->vertex_count++].is_switch = is_switch;
    return first;
}

uint32_t hpsk_graph_add_hosts(hpsk_graph *g, uint32_t count)
{
    return add_vertices(g, count, false);
}

uint32_t hpsk_graph_add_switches(hpsk_graph *g, uint32_t count)
{
    return add_vertices(g, count, true);
}

static bool check_cable(const graph *g, const cable *c)
{
    for (int i = 0; i < 2; i++) {
        if (c->ends[i] >= g->vertex_count)
            return refuse(g, "there is no node %u, since there are %u, numbered from 0", c->ends[i],
                          g->vertex_count);
        if (g->vertices[c->ends[i]].ports == MAX_PORTS)
            return refuse(g, "node %u is past the limit of %d ports", c->ends[i], MAX_PORTS);
    }
    if (c->ends[0] == c->ends[1])
        return refuse(g, "a link joins node %u to itself", c->ends[0]);
    if (!(c->gbps >= LEAST_GBPS && c->gbps <= MOST_GBPS))
        return refuse(g, "a link's speed must be from %g to %g Gbit/s, not %g", LEAST_GBPS,
                      MOST_GBPS, c->gbps);
    if (!(c->latency >= LEAST_LATENCY && c->latency <= MOST_LATENCY))
        return refuse(g, "a link's delay must be from 1 ns to 10 ms, not %g us", c->latency);
    if (!(c->error_rate >= 0 && c->error_rate <= MOST_ERROR_RATE))
        return refuse(g, "a link's error rate must be from 0 to %g, not %g", MOST_ERROR_RATE,
                      c->error_rate);
    return g->cable_count < MAX_LINKS ||
           refuse(g, "the topology is past the limit of %zu links", MAX_LINKS);
}

void hpsk_graph_add_link(hpsk_graph *g, uint32_t a, uint32_t b, double gbps, double latency,
                         double error_rate)
{
    cable c = {{a, b}, gbps, latency, error_rate};
    if (g->problem->text[0] || !check_cable(g, &c) ||
        !make_room(g->problem, &g->cables, g->cable_count, sizeof c))
        return;
    g->cables[g->cable_count++] = c;
    g->vertices[a].ports++;
    g->vertices[b].ports++;
}

void graph_free(graph *g)
{
    free(g->vertices);
    free(g->cables);
}

/* A node's level is its distance from the nearest host, or the last level if that is less. */
static void find_depths(const graph *g, uint8_t *depths)
{
    for (uint32_t id = 0; id < g->vertex_count; id++)
        depths[id] = g->vertices[id].is_switch ? MAX_LEVELS - 1 : 0;
    for (uint8_t depth = 1; depth < MAX_LEVELS - 1; depth++)
        for (const cable *c = g->cables; c < g->cables + g->cable_count; c++)
            for (int i = 0; i < 2; i++)
                if (depths[c->ends[i]] == depth - 1 && depths[c->ends[!i]] > depth)
                    depths[c->ends[!i]] = depth;
}

static void add_level(topology *t, const graph *g, const uint8_t *depths, uint8_t depth)
{
    level *l = &t->levels[t->level_count];
    l->first_node = t->nodes;
    for (uint32_t id = 0; id < g->vertex_count; id++) {
        if (depths[id] != depth)
            continue;
        uint32_t node = t->nodes++;
        uint32_t ports = g->vertices[id].ports;
        t->ids[node] = id;
        t->nodes_by_id[id] = node;
        t->first_wire[node + 1] = t->first_wire[node] + ports;
        l->most_ports = ports > l->most_ports ? ports : l->most_ports;
    }
    l->nodes = t->nodes - l->first_node;
    t->level_count += l->nodes > 0 || depth == 0;
}

static bool number_nodes(topology *t, const graph *g)
{
    problem *p = g->problem;
    uint8_t *depths = allocate(p, g->vertex_count, sizeof *depths);
    t->ids = allocate(p, g->vertex_count, sizeof *t->ids);
    t->nodes_by_id = allocate(p, g->vertex_count, sizeof *t->nodes_by_id);
    t->first_wire = allocate(p, g->vertex_count + 1, sizeof *t->first_wire);
    bool made = depths && t->ids && t->nodes_by_id && t->first_wire;
    if (made)
        find_depths(g, depths);
    for (uint8_t depth = 0; made && depth < MAX_LEVELS; depth++)
        add_level(t, g, depths, depth);
    free(depths);
    t->hosts = t->levels[0].nodes;
    if (t->hosts > MAX_HOSTS)
        return refuse(g, "the topology is past the limit of %u hosts", MAX_HOSTS);
    return made && ((t->first_wire[t->hosts] > 0 && t->nodes > t->hosts) ||
                    refuse(g, "a topology needs a switch, and a host with a link"));
}

typedef struct {
    topology *topology;
    const graph *graph;
    double switch_latency;
    list_pool kinds;      /* of port, numbered as the classes are */
    uint16_t *ports_used; /* by node */
} wiring;

static bool lay_wire(wiring *w, const cable *c, uint32_t from, uint32_t to)
{
    topology *t = w->topology;
    problem *p = w->graph->problem;
    uint32_t near = level_of(t, from);
    uint32_t far = level_of(t, to);
    uint32_t key[8] = {near, far};
    memcpy(key + 2, (double[]){c->gbps, c->latency, c->error_rate}, 3 * sizeof(double));
    uint32_t place = list_share(&w->kinds, key, sizeof key / sizeof *key, p);
    if (!place)
        return false;
    uint32_t number = list_number(&w->kinds, place);
    if (number >> CLASS_BITS)
        return refuse(w->graph, "the topology is past the limit of %d different kinds of port",
                      1 << CLASS_BITS);
    if (number == t->class_count) {
        if (!make_room(p, &t->classes, t->class_count, sizeof *t->classes))
            return false;
        t->classes[t->class_count++] = (port_class){BYTE_TIME_AT_1_GBPS / c->gbps,
                                                    c->latency,
                                                    c->latency + (far ? w->switch_latency : 0),
                                                    .level = (uint8_t)near,
                                                    .way = far >= near,
                                                    .error_rate = c->error_rate};
    }
    t->wires[t->first_wire[from] + w->ports_used[from]] =
        (wire){to, LOW_BITS(w->ports_used[to], PORT_BITS), .lossy = c->error_rate > 0,
               .way = far >= near, .class_number = LOW_BITS(number, CLASS_BITS)};
    t->loses_packets |= c->error_rate > 0;
    return true;
}

bool graph_build(topology *t, const graph *g, double switch_latency)
{
    *t = (topology){0};
    if (!number_nodes(t, g))
        return false;
    wiring w = {t, g, switch_latency,
                .ports_used = allocate(g->problem, t->nodes, sizeof *w.ports_used)};
    t->wires = allocate(g->problem, t->first_wire[t->nodes], sizeof *t->wires);
    bool made = w.ports_used && t->wires;
    for (const cable *c = g->cables; made && c < g->cables + g->cable_count; c++) {
        uint32_t a = t->nodes_by_id[c->ends[0]];
        uint32_t b = t->nodes_by_id[c->ends[1]];
        made = lay_wire(&w, c, a, b) && lay_wire(&w, c, b, a);
        w.ports_used[a]++;
        w.ports_used[b]++;
    }
    list_pool_free(&w.kinds);
    free(w.ports_used);
    return made;
}
