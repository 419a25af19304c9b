#include "process_kernel/partitioning/partition.h"

#include "kernel/families.h"
#include "process_kernel/partitioning/graph.h"
#include "process_kernel/partitioning/measured.h"

#include <stdlib.h>

#define MEAN_WEIGHT 100.0
#define LARGEST_GRAPH 200000000

/* Each family is one vertex. */
static void list_edges(graph *g, const hpsk_model *model, const families *f)
{
    const hpsk_link *end = model->links + model->link_count;
    double mean = 0;
    for (const hpsk_link *link = model->links; link < end; link++) {
        mean += link_traffic(link) / (double)model->link_count;
        graph_count_edge(g, family_of(f, link->from), family_of(f, link->to));
    }
    graph_open(g);
    for (hpsk_id id = 0; id < model->lps; id++)
        g->vertex_weights[family_of(f, id)]++;
    double scale = MIN(MEAN_WEIGHT, TOTAL_WEIGHT / (double)model->link_count);
    for (const hpsk_link *link = model->links; link < end; link++) {
        hpsk_id from = family_of(f, link->from);
        hpsk_id to = family_of(f, link->to);
        idx_t weight = 1 + (idx_t)(link_traffic(link) / MAX(mean, 1e-300) * scale);
        g->vertex_weights[from] += weight;
        g->vertex_weights[to] += weight;
        graph_add_edge(g, from, to, weight);
    }
    graph_close(g);
}

static bool divide_families(const hpsk_model *model, const families *f, unsigned parts,
                            uint32_t *part_of)
{
    size_t vertices = f->of ? f->count : model->lps;
    graph g;
    if (are_too_few(vertices, parts) || !graph_init(&g, vertices, model->link_count))
        return false;
    list_edges(&g, model, f);
    bool divided = graph_divide(&g, parts, 1);
    for (hpsk_id id = 0; id < model->lps; id++)
        part_of[id] = (uint32_t)g.part[family_of(f, id)];
    graph_destroy(&g);
    return divided;
}

typedef struct {
    const hpsk_model *model;
    const profile *profile; /* NULL to go by the links */
    unsigned ranks, threads;
} request;

static bool divide(const request *r, uint32_t *part_of)
{
    unsigned parts = r->ranks * r->threads;
    families f;
    bool divided = families_find(&f, r->model, parts) &&
                   (r->profile ? divide_by_profile(r->profile, &f, r->ranks, r->threads, part_of)
                               : divide_families(r->model, &f, parts, part_of));
    families_destroy(&f);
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

static uint32_t *divide_for_all(const request *r, cluster *c)
{
    hpsk_id lps = r->model->lps;
    delivery d = {calloc(lps, sizeof(uint32_t)), lps * sizeof(uint32_t), true};
    size_t offered = d.part_of != NULL;
    if (d.part_of && cluster_rank(c) == 0)
        offered = divide(r, d.part_of) ? d.size : 0;
    cluster_share(c, d.part_of, offered, take_table, &d);
    if (d.everywhere)
        return d.part_of;
    free(d.part_of);
    return NULL;
}

uint32_t *partition_model(const hpsk_model *model, unsigned parts, cluster *c)
{
    if (model->link_count == 0 || parts == 1 || are_too_few(model->lps, parts) ||
        MAX(model->lps, model->link_count) > LARGEST_GRAPH)
        return NULL;
    return divide_for_all(&(request){model, NULL, 1, parts}, c);
}

uint32_t *partition_profile(const hpsk_model *model, const profile *p, unsigned threads, cluster *c)
{
    return divide_for_all(&(request){model, p, cluster_size(c), threads}, c);
}
