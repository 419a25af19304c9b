/* Any network, as a list of links between nodes that have the user's ids. */
#ifndef HPSK_MODELS_FABRIC_GRAPH_H
#define HPSK_MODELS_FABRIC_GRAPH_H

#include "topology/topology.h"

#define MAX_NODES (2 * MAX_HOSTS)
#define MOST_ERROR_RATE 0.5
#define MAX_LINKS (MAX_WIRES / 2)

typedef struct {
    uint32_t ends[2];
    double gbps, latency, error_rate;
} cable;

typedef struct {
    uint16_t ports;
    bool is_switch;
} vertex;

/* What the flags say of --network rails. */
typedef struct {
    uint64_t servers, gpus, leaf_servers, spines;
    double server_gbps, server_latency, spine_gbps;
    bool given;
} rail_shape;

typedef struct hpsk_graph {
    problem *problem;
    const char *source; /* with `line`, for complaints: a file, or the topology's name */
    const rail_shape *rails;
    size_t line;
    vertex *vertices;
    cable *cables;
    uint32_t vertex_count, cable_count;
} graph;

extern const hpsk_topology rails_topology;

/* HPCC's edge list, from the file `g->source`. */
bool graph_read(graph *g, problem *warning);

/* Numbers the nodes and lays the wires. A node's ports are in the order of its links. */
bool graph_build(topology *t, const graph *g, double switch_latency);
void graph_free(graph *g);

#endif
