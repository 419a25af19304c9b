#include "process_kernel/partition.h"

#include "process_kernel/metis_isolation.h"

#include <metis.h>
#include <stdlib.h>

/* METIS takes whole weights, whose sums must fit 32 bits. */
#define TOTAL_WEIGHT 2e8
#define MEAN_WEIGHT 100.0
#define LARGEST_GRAPH 200000000
#define IMBALANCE_PER_MILLE 10

typedef struct {
    idx_t *first, *neighbours, *edge_weights, *vertex_weights;
    idx_t *scratch;
} graph;

static double traffic_of(const hpsk_link *link)
{
    return link->traffic > 0 ? link->traffic : 1;
}

static void add_edge(graph *g, hpsk_id from, hpsk_id to, idx_t weight)
{
    idx_t at = --g->first[from];
    g->neighbours[at] = (idx_t)to;
    g->edge_weights[at] = weight;
}

static void list_edges(graph *g, const hpsk_model *model)
{
    const hpsk_link *end = model->links + model->link_count;
    double mean = 0;
    for (const hpsk_link *link = model->links; link < end; link++) {
        mean += traffic_of(link) / (double)model->link_count;
        g->first[link->from] += link->from != link->to;
        g->first[link->to] += link->from != link->to;
    }
    for (hpsk_id id = 0; id < model->lps; id++) {
        g->first[id + 1] += g->first[id];
        g->vertex_weights[id] = 1;
    }
    double scale = MIN(MEAN_WEIGHT, TOTAL_WEIGHT / (double)model->link_count);
    for (const hpsk_link *link = model->links; link < end; link++) {
        idx_t weight = 1 + (idx_t)(traffic_of(link) / MAX(mean, 1e-300) * scale);
        g->vertex_weights[link->from] += weight;
        g->vertex_weights[link->to] += weight;
        if (link->from != link->to) {
            add_edge(g, link->from, link->to, weight);
            add_edge(g, link->to, link->from, weight);
        }
    }
}

/* METIS wants one edge between two vertices, however many links join them. */
static void merge_edges(graph *g, idx_t vertices)
{
    idx_t *place_of = g->scratch;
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

static bool call_metis(graph *g, idx_t vertices, idx_t parts)
{
    idx_t options[METIS_NOPTIONS];
    METIS_SetDefaultOptions(options);
    options[METIS_OPTION_UFACTOR] = IMBALANCE_PER_MILLE;
    idx_t constraints = 1;
    idx_t cut;
    metis_isolation_begin();
    int status = METIS_PartGraphRecursive(&vertices, &constraints, g->first, g->neighbours,
                                          g->vertex_weights, NULL, g->edge_weights, &parts, NULL,
                                          NULL, options, &cut, g->scratch);
    metis_isolation_end();
    return status == METIS_OK;
}

static bool divide(const hpsk_model *model, unsigned parts, uint32_t *part_of)
{
    size_t vertices = model->lps;
    size_t edges = 2 * model->link_count;
    idx_t *block = calloc(3 * vertices + 1 + 2 * edges, sizeof(idx_t));
    if (!block)
        return false;
    graph g = {.vertex_weights = block, .scratch = block + vertices, .first = block + 2 * vertices};
    g.neighbours = g.first + vertices + 1;
    g.edge_weights = g.neighbours + edges;
    list_edges(&g, model);
    merge_edges(&g, (idx_t)vertices);
    bool divided = call_metis(&g, (idx_t)vertices, (idx_t)parts);
    for (size_t i = 0; i < vertices; i++)
        part_of[i] = (uint32_t)g.scratch[i];
    free(block);
    return divided;
}

typedef struct {
    uint32_t *part_of;
    size_t size;
    bool everywhere;
} delivery;

/* Rank 0 offers the table, and every other rank a byte if it has room for it. */
static void take_table(unsigned rank, const void *bytes, size_t size, void *data)
{
    delivery *d = data;
    d->everywhere &= size > 0;
    if (rank == 0 && size > 0 && d->part_of)
        memmove(d->part_of, bytes, size);
}

uint32_t *partition_model(const hpsk_model *model, unsigned parts, cluster *c)
{
    /* With few LPs for each part, METIS leaves parts empty. */
    if (model->link_count == 0 || parts == 1 || model->lps < 8 * (uint64_t)parts ||
        MAX(model->lps, model->link_count) > LARGEST_GRAPH)
        return NULL;
    delivery d = {calloc(model->lps, sizeof(uint32_t)), model->lps * sizeof(uint32_t), true};
    size_t offered = d.part_of != NULL;
    if (d.part_of && cluster_rank(c) == 0)
        offered = divide(model, parts, d.part_of) ? d.size : 0;
    cluster_share(c, d.part_of, offered, take_table, &d);
    if (d.everywhere)
        return d.part_of;
    free(d.part_of);
    return NULL;
}
