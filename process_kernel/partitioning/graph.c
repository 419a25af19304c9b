#include "process_kernel/partitioning/graph.h"

#include "process_kernel/partitioning/metis_isolation.h"

#include <stdlib.h>

#define IMBALANCE_PER_MILLE 10

bool graph_init(graph *g, size_t vertices, size_t edges)
{
    *g = (graph){vertices, calloc(3 * vertices + 1 + 4 * edges, sizeof(idx_t))};
    if (!g->vertex_weights)
        return false;
    g->part = g->vertex_weights + vertices;
    g->first = g->part + vertices;
    g->neighbours = g->first + vertices + 1;
    g->edge_weights = g->neighbours + 2 * edges;
    return true;
}

void graph_destroy(graph *g)
{
    free(g->vertex_weights);
    *g = (graph){0};
}

void graph_count_edge(graph *g, uint64_t from, uint64_t to)
{
    g->first[from] += from != to;
    g->first[to] += from != to;
}

void graph_open(graph *g)
{
    for (size_t vertex = 0; vertex < g->vertices; vertex++)
        g->first[vertex + 1] += g->first[vertex];
}

static void add_end(graph *g, uint64_t from, uint64_t to, idx_t weight)
{
    idx_t at = --g->first[from];
    g->neighbours[at] = (idx_t)to;
    g->edge_weights[at] = weight;
}

void graph_add_edge(graph *g, uint64_t from, uint64_t to, idx_t weight)
{
    if (from != to) {
        add_end(g, from, to, weight);
        add_end(g, to, from, weight);
    }
}

/* METIS wants one edge between two vertices, however many links join them. */
void graph_close(graph *g)
{
    idx_t vertices = (idx_t)g->vertices;
    idx_t *place_of = g->part;
    idx_t kept = 0;
    for (idx_t vertex = 0; vertex < vertices; vertex++) {
        idx_t from = g->first[vertex];
        g->first[vertex] = kept;
        for (idx_t at = from; at < g->first[vertex + 1]; at++) {
            idx_t neighbour = g->neighbours[at];
            if (place_of[neighbour] > g->first[vertex]) {
                g->edge_weights[place_of[neighbour] - 1] += g->edge_weights[at];
                continue;
            }
            g->neighbours[kept] = neighbour;
            g->edge_weights[kept] = g->edge_weights[at];
            place_of[neighbour] = ++kept;
        }
    }
    g->first[vertices] = kept;
}

bool graph_divide(graph *g, unsigned parts, unsigned tries)
{
    idx_t vertices = (idx_t)g->vertices;
    idx_t wanted = (idx_t)parts;
    idx_t options[METIS_NOPTIONS];
    METIS_SetDefaultOptions(options);
    options[METIS_OPTION_UFACTOR] = IMBALANCE_PER_MILLE;
    options[METIS_OPTION_NCUTS] = (idx_t)tries;
    idx_t constraints = 1;
    idx_t cut;
    metis_isolation_begin();
    int status = METIS_PartGraphRecursive(&vertices, &constraints, g->first, g->neighbours,
                                          g->vertex_weights, NULL, g->edge_weights, &wanted, NULL,
                                          NULL, options, &cut, g->part);
    metis_isolation_end();
    return status == METIS_OK;
}
