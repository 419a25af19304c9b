#include "process_kernel/partitioning/even_parts.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* METIS's cut is given up only for parts that are this much more even. Dealing the heaviest first
 * is itself sure to come only within 4/3 of the best. */
#define TOLERATED_EXCESS (4.0 / 3)

/* One try can cut four times as much as the best, as on two rings that are joined by light edges.
 * The tries together cover about so many vertices and ends of edges. Both are guesses. */
#define MOST_TRIES 16
#define TRIED_SIZE 1000000

static unsigned tries_for(const graph *g)
{
    size_t size = g->vertices + (size_t)g->first[g->vertices];
    return (unsigned)MIN(1 + TRIED_SIZE / size, MOST_TRIES);
}

typedef struct {
    idx_t weight, vertex, part;
} card;

static int heaviest_first(const void *a, const void *b)
{
    const card *x = a;
    const card *y = b;
    return x->weight != y->weight ? (x->weight < y->weight) - (x->weight > y->weight)
                                  : (x->vertex > y->vertex) - (x->vertex < y->vertex);
}

static double greatest(const double *loads, unsigned parts)
{
    double most = 0;
    for (unsigned i = 0; i < parts; i++)
        most = MAX(most, loads[i]);
    return most;
}

/* Gives each vertex to the lightest part, whatever its edges, if the heaviest is then below `bar`.
 */
static bool deal(graph *g, unsigned parts, double *loads, double bar)
{
    card *cards = calloc(g->vertices + 1, sizeof *cards);
    if (!cards)
        return false;
    for (size_t i = 0; i < g->vertices; i++)
        cards[i] = (card){g->vertex_weights[i], (idx_t)i, 0};
    qsort(cards, g->vertices, sizeof *cards, heaviest_first);
    memset(loads, 0, parts * sizeof *loads);
    for (card *c = cards; c < cards + g->vertices; c++) {
        for (unsigned i = 1; i < parts; i++)
            c->part = loads[i] < loads[c->part] ? (idx_t)i : c->part;
        loads[c->part] += c->weight;
    }
    bool better = greatest(loads, parts) < bar;
    for (size_t i = 0; better && i < g->vertices; i++)
        g->part[cards[i].vertex] = cards[i].part;
    free(cards);
    return true;
}

/* No division can have a heaviest part that is lighter than this. */
static double least_possible(const graph *g, unsigned parts)
{
    double total = 0;
    idx_t heaviest = 0;
    for (size_t i = 0; i < g->vertices; i++) {
        total += g->vertex_weights[i];
        heaviest = MAX(heaviest, g->vertex_weights[i]);
    }
    return MAX(total / parts, heaviest);
}

bool divide_evenly(graph *g, unsigned parts)
{
    if (parts == 1) {
        memset(g->part, 0, g->vertices * sizeof *g->part);
        return true;
    }
    double *loads = calloc(parts, sizeof *loads);
    if (!loads)
        return false;
    double bar = INFINITY;
    if (g->vertices > parts && graph_divide(g, parts, tries_for(g))) {
        for (size_t i = 0; i < g->vertices; i++)
            loads[g->part[i]] += g->vertex_weights[i];
        bar = greatest(loads, parts) / TOLERATED_EXCESS;
    }
    bool divided = bar <= least_possible(g, parts) || deal(g, parts, loads, bar);
    free(loads);
    return divided;
}
