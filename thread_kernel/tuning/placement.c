/* Groups are joined into clusters in two ways: neighbours by id, which evens out sparse samples,
 * and those that talk. Clusters then move one at a time while that helps, and the better result
 * wins. */
#include "thread_kernel/tuning/placement.h"

#include "hpsk.h"

#include <string.h>

#define RANGES_PER_THREAD 64 /* clusters by id that make up a fair load. Guess */
#define CLIQUES_PER_THREAD 8 /* likewise, by traffic. Guess */
#define SWEEPS 3             /* over all clusters. Guess */

typedef struct {
    uint32_t other;
    float cost;
} edge;

/* A cluster is named by one of its groups, so most arrays have a place for each group. */
typedef struct {
    const survey_result *survey;
    double *loads, *pulls; /* by thread */
    float *work, *scores;
    uint32_t *cluster_of, *first_edge;
    edge *edges;
    uint16_t *owner; /* by cluster */
    double total_work;
} planner;

enum { SHAPING_HALF, CHECKING_HALF }; /* where each begins, in the samples */

#define EACH_SAMPLE(s, half, sample)                           \
    for (const event_sample *(sample) = (s)->samples + (half); \
         (sample) < (s)->samples + (s)->sample_count; (sample) += 2)

/* Weighs the clusters and lists the edges between them, from the first half of the samples. */
static void build_graph(planner *p)
{
    const survey_result *s = p->survey;
    memset(p->work, 0, s->groups * sizeof *p->work);
    memset(p->first_edge, 0, (s->groups + 1) * sizeof *p->first_edge);
    p->total_work = 0;
    EACH_SAMPLE(s, SHAPING_HALF, sample)
    {
        uint32_t from = p->cluster_of[sample->from];
        uint32_t to = p->cluster_of[sample->to];
        p->work[to] += sample->work;
        p->total_work += sample->work;
        p->first_edge[from] += from != to;
        p->first_edge[to] += from != to;
    }
    for (size_t i = 0; i < s->groups; i++)
        p->first_edge[i + 1] += p->first_edge[i];
    EACH_SAMPLE(s, SHAPING_HALF, sample)
    {
        uint32_t from = p->cluster_of[sample->from];
        uint32_t to = p->cluster_of[sample->to];
        if (from == to)
            continue;
        p->edges[--p->first_edge[from]] = (edge){to, sample->crossing};
        p->edges[--p->first_edge[to]] = (edge){from, sample->crossing};
    }
}

static void part_clusters(planner *p)
{
    for (uint32_t group = 0; group < p->survey->groups; group++)
        p->cluster_of[group] = group;
    build_graph(p);
}

static void cluster_by_range(planner *p)
{
    const survey_result *s = p->survey;
    double most = p->total_work / s->threads / RANGES_PER_THREAD;
    struct {
        bool open;
        uint32_t first;
        double work;
    } ranges[HPSK_MAX_THREADS] = {0}; /* each thread's growing one */
    for (uint32_t group = 0; group < s->groups; group++) {
        unsigned thread = s->owner[group];
        double held = ranges[thread].work;
        if (!ranges[thread].open || (held > 0 && held + p->work[group] > most)) {
            ranges[thread].open = true;
            ranges[thread].first = group;
            held = 0;
        }
        ranges[thread].work = held + p->work[group];
        p->cluster_of[group] = ranges[thread].first;
    }
}

/* A cluster that was joined may itself have joined a heavier one since. */
static uint32_t root_of(const planner *p, uint32_t group)
{
    while (p->cluster_of[group] != group) {
        p->cluster_of[group] = p->cluster_of[p->cluster_of[group]];
        group = p->cluster_of[group];
    }
    return group;
}

/* Each group in turn joins the heavier cluster that it talks to most. */
static void cluster_by_traffic(planner *p)
{
    double most = p->total_work / p->survey->threads / CLIQUES_PER_THREAD;
    for (uint32_t group = 0; group < p->survey->groups; group++) {
        const edge *first = p->edges + p->first_edge[group];
        const edge *end = p->edges + p->first_edge[group + 1];
        uint32_t best = group;
        for (const edge *e = first; e < end; e++) {
            uint32_t other = root_of(p, e->other);
            if (other == group || p->work[other] < p->work[group] ||
                p->work[other] + p->work[group] > most)
                continue;
            p->scores[other] += e->cost;
            best = p->scores[other] > p->scores[best] ? other : best;
        }
        for (const edge *e = first; e < end; e++)
            p->scores[root_of(p, e->other)] = 0;
        p->cluster_of[group] = best;
        p->work[best] += best == group ? 0 : p->work[group];
    }
    for (uint32_t group = 0; group < p->survey->groups; group++)
        p->cluster_of[group] = root_of(p, group);
}

/* Fills `loads` from one half of the samples, and returns the greatest. */
static double weigh_threads(planner *p, const uint16_t *owner, unsigned half)
{
    memset(p->loads, 0, p->survey->threads * sizeof *p->loads);
    p->loads[0] = p->survey->forwarding / 2;
    EACH_SAMPLE(p->survey, half, sample)
    {
        float crossing = owner[sample->from] != owner[sample->to] ? sample->crossing : 0;
        p->loads[owner[sample->to]] += sample->work + crossing;
        p->loads[owner[sample->from]] += crossing;
    }
    double most = 0;
    for (unsigned thread = 0; thread < p->survey->threads; thread++)
        most = MAX(most, p->loads[thread]);
    return most;
}

/* Moves the cluster if that lowers the sum of the squares of the loads. */
static bool try_move(planner *p, uint32_t cluster, unsigned to, double talk, bool may_cut)
{
    unsigned from = p->owner[cluster];
    double giver = p->loads[from] - p->work[cluster] - talk + 2 * p->pulls[from];
    double taker = p->loads[to] + p->work[cluster] + talk - 2 * p->pulls[to];
    if (to == from || (!may_cut && p->pulls[to] <= p->pulls[from]) ||
        giver * giver + taker * taker >=
            p->loads[from] * p->loads[from] + p->loads[to] * p->loads[to])
        return false;
    p->loads[from] = giver;
    p->loads[to] = taker;
    p->owner[cluster] = (uint16_t)to;
    return true;
}

static unsigned idlest_thread(const planner *p)
{
    unsigned idlest = 0;
    for (unsigned thread = 1; thread < p->survey->threads; thread++)
        idlest = p->loads[thread] < p->loads[idlest] ? thread : idlest;
    return idlest;
}

static void sweep(planner *p, bool may_cut)
{
    unsigned idlest = idlest_thread(p);
    memset(p->pulls, 0, p->survey->threads * sizeof *p->pulls);
    for (uint32_t cluster = 0; cluster < p->survey->groups; cluster++) {
        if (p->work[cluster] == 0)
            continue;
        const edge *first = p->edges + p->first_edge[cluster];
        const edge *end = p->edges + p->first_edge[cluster + 1];
        unsigned dearest = p->owner[cluster];
        double talk = 0;
        for (const edge *e = first; e < end; e++) {
            unsigned there = p->owner[e->other];
            talk += e->cost;
            p->pulls[there] += e->cost;
            dearest = p->pulls[there] > p->pulls[dearest] ? there : dearest;
        }
        if (try_move(p, cluster, dearest, talk, may_cut) ||
            try_move(p, cluster, idlest, talk, may_cut))
            idlest = idlest_thread(p);
        for (const edge *e = first; e < end; e++)
            p->pulls[p->owner[e->other]] = 0;
    }
}

static void spell_out(planner *p)
{
    for (size_t group = 0; group < p->survey->groups; group++)
        p->owner[group] = p->owner[p->cluster_of[group]];
}

/* Leaves a thread for each group in `owner`. Moves that cut no more traffic come first. */
static void place_clusters(planner *p)
{
    build_graph(p);
    memcpy(p->owner, p->survey->owner, p->survey->groups * sizeof *p->owner);
    spell_out(p);
    weigh_threads(p, p->owner, SHAPING_HALF);
    for (int i = 0; i < SWEEPS; i++)
        sweep(p, i > 0);
    spell_out(p);
}

static void *carve(char **from, size_t size)
{
    *from += round_up(size, sizeof(double));
    return *from - round_up(size, sizeof(double));
}

double placement_propose(const survey_result *s, uint16_t *proposed, memory_account *account)
{
    size_t size = 2 * sizeof(double) * s->threads + 5 * sizeof(float) * (s->groups + 4) +
                  sizeof(edge) * (s->sample_count + 2);
    char *scratch = memory_try(account, size);
    if (!scratch)
        return 0;
    char *at = memset(scratch, 0, size);
    planner p = {s};
    p.loads = carve(&at, s->threads * sizeof *p.loads);
    p.pulls = carve(&at, s->threads * sizeof *p.pulls);
    p.work = carve(&at, s->groups * sizeof *p.work);
    p.scores = carve(&at, s->groups * sizeof *p.scores);
    p.cluster_of = carve(&at, s->groups * sizeof *p.cluster_of);
    p.first_edge = carve(&at, (s->groups + 1) * sizeof *p.first_edge);
    p.edges = carve(&at, (s->sample_count + 1) * sizeof *p.edges);
    p.owner = carve(&at, s->groups * sizeof *p.owner);

    double before = weigh_threads(&p, s->owner, CHECKING_HALF);
    double best = before;
    static void (*const ways[])(planner *) = {cluster_by_range, cluster_by_traffic};
    for (size_t i = 0; i < COUNT_OF(ways); i++) {
        part_clusters(&p);
        ways[i](&p);
        place_clusters(&p);
        double after = weigh_threads(&p, p.owner, CHECKING_HALF);
        if (after < best)
            memcpy(proposed, p.owner, s->groups * sizeof *proposed);
        best = MIN(best, after);
    }
    memory_release(account, scratch, size);
    return best < before ? 1 - best / before : 0;
}
