/* A weighted graph as METIS takes it. */
#ifndef HPSK_PROCESS_KERNEL_PARTITIONING_GRAPH_H
#define HPSK_PROCESS_KERNEL_PARTITIONING_GRAPH_H

#include "kernel/base.h"

#include <metis.h>

/* METIS takes whole weights, whose sums must fit 32 bits. */
#define TOTAL_WEIGHT 2e8

typedef struct {
    size_t vertices;
    idx_t *vertex_weights, *first, *neighbours, *edge_weights;
    idx_t *part; /* by vertex, once the graph is divided */
} graph;

/* With room for so many edges, each of which has two ends. Returns false without memory. */
bool graph_init(graph *g, size_t vertices, size_t edges);
void graph_destroy(graph *g);

/* Count every edge, open the graph, add the same edges, and close it. Loops are left out, and edges
 * between the same two vertices are merged. */
void graph_count_edge(graph *g, uint64_t from, uint64_t to);
void graph_open(graph *g);
void graph_add_edge(graph *g, uint64_t from, uint64_t to, idx_t weight);
void graph_close(graph *g);

/* With few vertices for each part, METIS leaves parts empty. */
static inline bool are_too_few(uint64_t vertices, unsigned parts)
{
    return vertices < 8 * (uint64_t)parts;
}

/* Into two or more parts, by METIS, which may fail. It keeps the best of `tries` for each cut. */
bool graph_divide(graph *g, unsigned parts, unsigned tries);

#endif
