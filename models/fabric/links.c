/* What the kernel is told of who talks to whom: each wire, and what a workload sends between hosts.
 */
#include "fabric.h"
#include "topology/routing.h"
#include "workload/goal/job.h"
#include "workload/triggers.h"

#include <stdlib.h>

#define IDLE_TRAFFIC 1e-3
#define PATHS_SAMPLED (1U << 18) /* in a graph, unless there are more flows */
#define MOST_PATHS_OF_A_FLOW 64U

static void follow_path(const fabric *f, uint32_t number, uint64_t salt, double packets,
                        double *loads)
{
    const topology *t = &f->topology;
    const flow *each = &f->traffic.flows[number];
    double time = t->epoch_count ? path_opens(t, each->source, each->destination, 0) : 0;
    uint32_t node = each->source;
    do {
        uint64_t hash = hpsk_bits_at(salt + node, number);
        uint32_t out = t->first_wire[node] +
                       port_by_tables(t, site_of(t, node), each->destination, hash, time);
        loads[out] += packets;
        loads[wire_back(t, out)] += packets;
        node = t->wires[out].node;
    } while (node != each->destination);
}

/* The packets on each wire of a graph, from a sample of each flow's paths. */
static void sample_paths(const fabric *f, double *loads)
{
    for (uint32_t i = 0; i < f->traffic.flow_count; i++) {
        uint32_t paths = PATHS_SAMPLED / f->traffic.flow_count + 1;
        paths = paths < MOST_PATHS_OF_A_FLOW ? paths : MOST_PATHS_OF_A_FLOW;
        for (uint64_t path = 0; path < paths; path++)
            follow_path(f, i, path << 32, (double)packets_of(f, &f->traffic.flows[i]) / paths,
                        loads);
    }
}

/* For the first of each set of siblings, the packets that pass between the hosts below them and all
 * others. */
static void count_crossings(const fabric *f, double *crossings)
{
    const topology *t = &f->topology;
    for (uint32_t i = 0; i < f->traffic.flow_count; i++) {
        const flow *each = &f->traffic.flows[i];
        for (const level *l = t->levels; l->ports[UP] > 0; l++) {
            uint32_t from = each->source / l->hosts * l->siblings;
            uint32_t to = each->destination / l->hosts * l->siblings;
            double packets = from != to ? packets_of(f, each) : 0;
            crossings[l->first_node + from] += packets;
            crossings[l->first_node + to] += packets;
        }
    }
}

/* On one wire between two nodes. */
static double expected_packets(const topology *t, const double *crossings, uint32_t a, uint32_t b)
{
    uint32_t lower = a < b ? a : b;
    const level *l = &t->levels[level_of(t, lower)];
    return crossings[lower - (lower - l->first_node) % l->siblings] / l->siblings / l->ports[UP];
}

/* A bundle of wires is one link. */
static size_t link_wires(const fabric *f, const double *counts, hpsk_link *links)
{
    const topology *t = &f->topology;
    size_t count = 0;
    for (uint32_t node = 0; node < t->nodes; node++)
        for (uint32_t i = t->first_wire[node]; i < t->first_wire[node + 1]; i++) {
            wire w = t->wires[i];
            hpsk_link link = {node, w.node, class_of(t, w)->latency - f->slack, IDLE_TRAFFIC};
            if (count == 0 || links[count - 1].from != node || links[count - 1].to != w.node ||
                links[count - 1].lookahead != link.lookahead)
                links[count++] = link;
            links[count - 1].traffic +=
                is_graph(t) ? counts[i] : expected_packets(t, counts, node, w.node);
        }
    return count;
}

bool declare_links(fabric *f, hpsk_model *model)
{
    const topology *t = &f->topology;
    double *counts =
        allocate(&f->problem, is_graph(t) ? t->first_wire[t->nodes] : t->nodes, sizeof *counts);
    f->links = allocate(
        &f->problem, t->first_wire[t->nodes] + triggers_link(&f->traffic, NULL) + job_link(f, NULL),
        sizeof *f->links);
    bool made = counts && f->links;
    if (made) {
        (is_graph(t) ? sample_paths : count_crossings)(f, counts);
        size_t count = link_wires(f, counts, f->links);
        count += job_link(f, f->links + count);
        model->link_count = count + triggers_link(&f->traffic, f->links + count);
        model->links = f->links;
    }
    free(counts);
    return made;
}
