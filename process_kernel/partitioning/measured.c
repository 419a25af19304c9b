#include "process_kernel/partitioning/measured.h"

#include "process_kernel/partitioning/even_parts.h"

#include <math.h>

/* What the kernel adds to a handler's time. Guess: half of the 88 ns of a whole event of noc.c. */
#define KERNEL_NANOSECONDS 40.0
/* Of the load, spread over all LPs, since one that a short run left idle may not stay so. Guess */
#define UNSEEN_SHARE 0.05
/* An event with no delay weighs this much more than one with a very long delay. Guess */
#define MOST_URGENCY 15.0

static double load_of(const lp_load *load)
{
    return (double)load->events * (load->nanoseconds + KERNEL_NANOSECONDS);
}

static void weigh_vertices(graph *g, const profile *p, const families *f)
{
    double total = 0;
    for (hpsk_id id = 0; id < p->lps; id++)
        total += load_of(&p->loads[id]);
    for (hpsk_id id = 0; id < p->lps; id++) {
        double share = load_of(&p->loads[id]) / MAX(total, 1) + UNSEEN_SHARE / (double)p->lps;
        g->vertex_weights[family_of(f, id)] += (idx_t)ceil(share * TOTAL_WEIGHT);
    }
}

/* The geometric mean of the positive delays, which a few very long ones cannot sway. */
static double usual_delay(const profile *p)
{
    double logs = 0;
    double events = 0;
    for (const traffic_pair *pair = p->pairs; pair < p->pairs + p->pair_count; pair++)
        if (pair->least_delay > 0 && isfinite(pair->least_delay)) {
            logs += (double)pair->events * log((double)pair->least_delay);
            events += (double)pair->events;
        }
    return exp(logs / MAX(events, 1));
}

/* Each event that crosses a cut must be carried, and one with a short delay also comes late. */
static double cost_of_cutting(const traffic_pair *pair, double usual)
{
    double delay = isfinite(pair->least_delay) ? (double)pair->least_delay : usual;
    return (double)pair->events * (1 + usual / MAX(delay, usual / MOST_URGENCY));
}

static void list_edges(graph *g, const profile *p, const families *f)
{
    const traffic_pair *end = p->pairs + p->pair_count;
    double usual = usual_delay(p);
    double total = 0;
    for (const traffic_pair *pair = p->pairs; pair < end; pair++) {
        total += cost_of_cutting(pair, usual);
        graph_count_edge(g, family_of(f, pair->from), family_of(f, pair->to));
    }
    graph_open(g);
    for (const traffic_pair *pair = p->pairs; pair < end; pair++)
        graph_add_edge(g, family_of(f, pair->from), family_of(f, pair->to),
                       1 + (idx_t)(cost_of_cutting(pair, usual) / MAX(total, 1) * TOTAL_WEIGHT));
    graph_close(g);
}

/* The vertices of one part, in rising order. `place` has each one's position among them. */
typedef struct {
    const idx_t *members, *place;
    size_t count;
} subset;

static bool extract(graph *inner, const graph *g, subset s)
{
    size_t ends = 0;
    for (size_t i = 0; i < s.count; i++)
        ends += (size_t)(g->first[s.members[i] + 1] - g->first[s.members[i]]);
    if (!graph_init(inner, s.count, ends / 2))
        return false;
    idx_t kept = 0;
    for (size_t i = 0; i < s.count; i++) {
        idx_t vertex = s.members[i];
        inner->vertex_weights[i] = g->vertex_weights[vertex];
        for (idx_t at = g->first[vertex]; at < g->first[vertex + 1]; at++)
            if (g->part[g->neighbours[at]] == g->part[vertex]) {
                inner->neighbours[kept] = s.place[g->neighbours[at]];
                inner->edge_weights[kept++] = g->edge_weights[at];
            }
        inner->first[i + 1] = kept;
    }
    return true;
}

/* `g` is divided among the ranks. Sets the thread kernel of each of this rank's vertices. */
static bool divide_rank(const graph *g, unsigned rank, unsigned threads, idx_t *scratch,
                        idx_t *kernel_of)
{
    idx_t *members = scratch;
    idx_t *place = scratch + g->vertices;
    size_t count = 0;
    for (size_t vertex = 0; vertex < g->vertices; vertex++)
        if (g->part[vertex] == (idx_t)rank) {
            place[vertex] = (idx_t)count;
            members[count++] = (idx_t)vertex;
        }
    graph inner;
    bool divided =
        extract(&inner, g, (subset){members, place, count}) && divide_evenly(&inner, threads);
    for (size_t i = 0; divided && i < count; i++)
        kernel_of[members[i]] = (idx_t)(rank * threads) + inner.part[i];
    graph_destroy(&inner);
    return divided;
}

bool divide_by_profile(const profile *p, const families *f, unsigned ranks, unsigned threads,
                       uint32_t *part_of)
{
    size_t vertices = f->of ? f->count : p->lps;
    graph g = {0};
    idx_t *kernel_of = calloc(3 * vertices, sizeof *kernel_of);
    bool divided = kernel_of && graph_init(&g, vertices, p->pair_count);
    if (divided) {
        weigh_vertices(&g, p, f);
        list_edges(&g, p, f);
        divided = divide_evenly(&g, ranks);
    }
    for (unsigned rank = 0; divided && rank < ranks; rank++)
        divided = divide_rank(&g, rank, threads, kernel_of + vertices, kernel_of);
    for (hpsk_id id = 0; divided && id < p->lps; id++)
        part_of[id] = (uint32_t)kernel_of[family_of(f, id)];
    graph_destroy(&g);
    free(kernel_of);
    return divided;
}
