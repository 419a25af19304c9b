/* The threads' samples are too few to weigh each group, so neighbouring groups are weighed
 * together, in bins. Within a bin, a thread's groups count alike. */
#include "thread_kernel/tuning/stealing.h"

#include "thread_kernel/tuning/balancer.h"

#include <stdlib.h>

#define BINS 32
#define CROSSING_SECONDS 20e-9 /* what an event costs more when it changes threads */
#define LEAST_GAP 0.02

typedef struct {
    size_t first, end; /* groups */
    size_t held;       /* of those, by the giver */
    double work;       /* as a share of the giver's time */
    double traffic;    /* the same, for the crossings that moving it would add */
} bin;

typedef struct {
    thread_kernel *leader;
    unsigned giver, taker;
    size_t width; /* of a bin, in the giver's groups */
    bin bins[BINS];
} theft;

static bin *bin_of(theft *t, size_t group)
{
    bin *b = t->bins;
    while (group >= b->end)
        b++;
    return b;
}

/* Groups for LPs outside the directory count only where there are such LPs. */
static size_t groups_in_use(const theft *t)
{
    const world *w = t->leader->context.world;
    bool others = t->leader->shared->mailboxes[t->giver].kernel->context.lps.count > 0;
    return others ? world_groups(w) : w->directory.groups;
}

static size_t cut_into_bins(theft *t)
{
    const world *w = t->leader->context.world;
    size_t held = 0;
    size_t groups = groups_in_use(t);
    for (size_t group = 0; group < groups; group++)
        held += w->directory.owner[group] == t->giver;
    t->width = held / BINS + 1;
    bin *b = t->bins;
    for (size_t group = 0; group < groups; group++) {
        if (w->directory.owner[group] != t->giver)
            continue;
        if (b->held == t->width)
            *++b = (bin){.first = group};
        b->held++;
        b->end = group + 1;
    }
    return held;
}

/* A sampled event between two LPs: moving one of them may split the pair, or unite it. */
static void weigh_crossing(theft *t, hpsk_id moved, hpsk_id other, double cost)
{
    const world *w = t->leader->context.world;
    unsigned there = world_route(w, other);
    if (world_route(w, moved) != t->giver || (there != t->giver && there != t->taker))
        return;
    size_t group = world_group(w, moved);
    if (group >= groups_in_use(t) || (there == t->giver && world_group(w, other) == group))
        return;
    bin_of(t, group)->traffic += there == t->giver ? cost : -cost;
}

static void weigh_samples(theft *t, unsigned thread, double load)
{
    const world *w = t->leader->context.world;
    const thread_kernel *tk = t->leader->shared->mailboxes[thread].kernel;
    size_t count = MIN(tk->sampler.taken, WORK_SAMPLES);
    double seconds = 0;
    for (size_t i = 0; i < count; i++)
        seconds += tk->sampler.samples[i].seconds;
    for (const work_sample *s = tk->sampler.samples; s < tk->sampler.samples + count; s++) {
        if (thread == t->giver && world_route(w, s->receiver) == thread &&
            world_group(w, s->receiver) < groups_in_use(t))
            bin_of(t, world_group(w, s->receiver))->work += load * s->seconds / seconds;
        double cost = load * CROSSING_SECONDS / tk->pace.event_seconds / (double)count;
        weigh_crossing(t, s->receiver, s->sender, cost);
        weigh_crossing(t, s->sender, s->receiver, cost);
    }
}

/* Least traffic for its work first. */
static int compare_bins(const void *a, const void *b)
{
    const bin *x = a;
    const bin *y = b;
    double left = x->work > 0 ? x->traffic / x->work : INFINITY;
    double right = y->work > 0 ? y->traffic / y->work : INFINITY;
    return (left > right) - (left < right);
}

static bool steal(theft *t, const double *loads)
{
    const uint16_t *owner = t->leader->context.directory.owner;
    if (cut_into_bins(t) < 2)
        return false;
    weigh_samples(t, t->giver, loads[t->giver]);
    weigh_samples(t, t->taker, loads[t->taker]);
    /* A bin has few samples, and the luckiest would be picked, so each is drawn toward the mean. */
    double traffic = 0;
    for (const bin *b = t->bins; b < t->bins + BINS; b++)
        traffic += b->traffic;
    for (bin *b = t->bins; b < t->bins + BINS; b++)
        b->traffic = (b->traffic + 2 * traffic * b->work / loads[t->giver]) / 3;
    qsort(t->bins, BINS, sizeof(bin), compare_bins);

    double wanted = (loads[t->giver] - loads[t->taker]) / 2;
    bool moved = false;
    /* Both threads pay for a crossing, and for good; so a move must shed far more than it adds. */
    for (const bin *b = t->bins; b < t->bins + BINS && 4 * b->traffic < b->work; b++) {
        double each = b->work / (double)b->held;
        for (size_t group = b->first; group < b->end && wanted > each / 2; group++) {
            if (owner[group] != t->giver)
                continue;
            balancer_assign(t->leader, group, t->taker);
            wanted -= each;
            moved = true;
        }
    }
    return moved;
}

/* The busiest gives to the idlest, the second busiest to the second idlest, and so on. */
bool steal_groups(thread_kernel *leader, const double *loads)
{
    unsigned active = leader->shared->active;
    uint16_t order[HPSK_MAX_THREADS];
    for (unsigned i = 0; i < active; i++) {
        unsigned at = i;
        for (; at > 0 && loads[order[at - 1]] > loads[i]; at--)
            order[at] = order[at - 1];
        order[at] = (uint16_t)i;
    }
    bool moved = false;
    for (unsigned i = 0; i < active / 2; i++) {
        theft t = {leader, order[active - 1 - i], order[i]};
        if (loads[t.giver] - loads[t.taker] > LEAST_GAP)
            moved |= steal(&t, loads);
    }
    return moved;
}
