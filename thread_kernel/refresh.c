#include "thread_kernel/refresh.h"

#include "kernel/calls/lp_heap.h"
#include "kernel/population.h"

typedef struct {
    const context *context;
    size_t lines;
} refresh_walk;

/* Into the outer caches, where the processor makes a difference. */
static size_t prefetch_range(const char *start, size_t size)
{
    size_t slack = (uintptr_t)start % CACHE_LINE;
    size_t lines = (slack + size + CACHE_LINE - 1) / CACHE_LINE;
    for (size_t i = 0; i < lines; i++)
        __builtin_prefetch(start - slack + i * CACHE_LINE, 0, 2);
    return lines;
}

static bool refresh_one(hpsk_id id, void *data)
{
    refresh_walk *walk = data;
    lp_record *lp = population_find(walk->context, id);
    if (lp_has(lp, LP_STATE_APART))
        walk->lines +=
            prefetch_range(lp_state(lp), walk->context->types[core_type(&lp->core)].state_size);
    for (chunk_view chunk = {0}; lp_next_chunk(lp, &chunk);)
        walk->lines += prefetch_range(chunk.start, chunk.used);
    return true;
}

size_t refresh_lps(context *c)
{
    refresh_walk walk = {c, 0};
    population_each_unsorted(c, refresh_one, &walk);
    return walk.lines;
}

/* All threads follow the same beat of the clock, so that none waits while another refreshes. */
void refresh_when_due(thread_kernel *tk)
{
    meter *m = &tk->meter;
    if (m->since < tk->next_refresh)
        return;
    context_set_activity(&tk->context, ACTIVITY_QUEUE);
    cost interrupted = meter_switch(m, COST_EVENTS);
    double began = m->since;
    refresh_lps(&tk->context);
    meter_switch(m, interrupted);
    double took = m->since - began;
    m->effort.counts[COUNT_REFRESHING] += took;
    tk->next_refresh =
        MAX((floor(began / REFRESH_SECONDS) + 1) * REFRESH_SECONDS, began + took / MOST_REFRESHING);
}
