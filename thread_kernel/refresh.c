#include "thread_kernel/refresh.h"

#include "kernel/calls/lp_heap.h"
#include "kernel/population.h"

#define STEPS_PER_LOOK 1024 /* at the clock; a step is a line or an LP */

typedef struct {
    const context *context;
    double deadline;
    size_t lines, steps;
    bool late;
} refresh_walk;

static bool take_steps(refresh_walk *walk, size_t steps)
{
    walk->steps += steps;
    if (walk->steps >= STEPS_PER_LOOK) {
        walk->steps = 0;
        walk->late = wall_seconds() > walk->deadline;
    }
    return !walk->late;
}

/* Into the outer caches, where the processor makes a difference. */
static void prefetch_range(refresh_walk *walk, const char *start, size_t size)
{
    size_t slack = (uintptr_t)start % CACHE_LINE;
    const char *line = start - slack;
    for (size_t left = (slack + size + CACHE_LINE - 1) / CACHE_LINE; left > 0 && !walk->late;) {
        size_t lines = MIN(left, STEPS_PER_LOOK);
        for (size_t i = 0; i < lines; i++, line += CACHE_LINE)
            __builtin_prefetch(line, 0, 2);
        left -= lines;
        walk->lines += lines;
        take_steps(walk, lines);
    }
}

static bool refresh_one(hpsk_id id, void *data)
{
    refresh_walk *walk = data;
    lp_record *lp = population_find(walk->context, id);
    if (lp_has(lp, LP_STATE_APART))
        prefetch_range(walk, lp_state(lp), walk->context->types[core_type(&lp->core)].state_size);
    for (chunk_view chunk = {0}; !walk->late && lp_next_chunk(lp, &chunk);)
        prefetch_range(walk, chunk.start, chunk.used);
    return take_steps(walk, 1);
}

size_t refresh_lps(const context *c, double deadline)
{
    refresh_walk walk = {c, deadline};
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
    refresh_lps(&tk->context, began + MOST_REFRESHING * REFRESH_SECONDS);
    meter_switch(m, interrupted);
    m->effort.counts[COUNT_REFRESHING] += m->since - began;
    tk->next_refresh = (floor(began / REFRESH_SECONDS) + 1) * REFRESH_SECONDS;
}
