#include "thread_kernel/tuning/allowances.h"

#include <math.h>

#define FIRST_WINDOW 256   /* Guess */
#define SMALLEST_WINDOW 4  /* Guess */
#define WINDOW_STEP 2.0    /* the most that it grows or shrinks at once. Guess */
#define WEIGHED_WINDOWS 2  /* of events between two steps. Guess */
#define ROUNDS_TO_COMMIT 3 /* Derived: the one under way, the event's own, and its receipt's */
#define LAST_EVENT_RISK 2  /* over a window's mean. Derived, if the risk rises evenly through it */

allowances allowances_make(thread_allowance *by_thread, unsigned threads)
{
    for (unsigned i = 0; i < threads; i++)
        by_thread[i] = (thread_allowance){.allowance = {FIRST_WINDOW, 1, 1}};
    return (allowances){by_thread, INFINITY};
}

/* A window must be able to cover the network's delay, even if it then leaves the cache. */
static double largest_window(const costs *c)
{
    double waiting = ROUNDS_TO_COMMIT * c->setup.network_seconds;
    return MAX(LARGEST_WINDOW, round(ratio(waiting, event_seconds(&c->sum))));
}

/* Waste grows as the square of the window, and rounds and waiting fall as its inverse, so their sum
 * is least where waste is half of those. */
static void weigh_window(thread_allowance *t, double stalled_share, double largest)
{
    const effort *e = &t->unweighed;
    double window = (double)t->allowance.window;
    if (e->counts[COUNT_SPECULATED] < WEIGHED_WINDOWS * window)
        return;
    /* Added events that are undone cure nothing. */
    double risk = LAST_EVENT_RISK * e->counts[COUNT_UNDONE] / e->counts[COUNT_SPECULATED];
    double stalled = MAX(1 - risk, 0) * stalled_share * effort_seconds(e);
    /* An event that comes late is neither sorted nor fetched ahead, which doubles its cost. */
    double waste = wasted_seconds(e) + e->counts[COUNT_LATE] * event_seconds(e);
    double step = waste > 0 ? sqrt(stalled / 2 / waste) : WINDOW_STEP;
    step = MAX(MIN(step, WINDOW_STEP), 1 / WINDOW_STEP);
    if (step < 1 || e->counts[COUNT_FULL_WINDOWS] > 0)
        t->allowance.window = (size_t)MAX(MIN(round(window * step), largest), SMALLEST_WINDOW);
    t->unweighed = (effort){0};
}

/* Waiting beyond the least idle thread's is for that thread, and has no cure. Nor has waiting for
 * a CPU or for new memory. */
static void update_windows(allowances *a, const costs *c, const measurements *m, bool cold)
{
    double least_idle = c->setup.crowded || cold ? 0 : 1;
    double overhead = 0;
    for (unsigned i = 0; i < c->threads; i++) {
        const double *s = m->efforts[i].seconds;
        overhead += s[COST_ROUNDS] + s[COST_MAIL] + s[COST_FORWARDING] + s[COST_COMMITTING];
        least_idle = MIN(least_idle, c->by_thread[i].idle);
    }
    a->cheapest_round = MIN(a->cheapest_round, overhead / m->rounds / c->threads);
    for (unsigned i = 0; i < c->threads; i++) {
        effort_add(&a->by_thread[i].unweighed, &m->efforts[i], 1, 1);
        weigh_window(&a->by_thread[i], least_idle + m->rounds * a->cheapest_round / m->seconds,
                     largest_window(c));
    }
}

/* With k events between images, an event pays for 1 / k of an image, and each rollback for coasting
 * through k / 2 events. One more rollback than was seen keeps k finite. */
static void update_intervals(allowances *a, const costs *c)
{
    const effort *s = &c->sum;
    double coasting =
        event_seconds(s) * ratio(s->counts[COUNT_ROLLBACKS] + 1, s->counts[COUNT_SPECULATED]);
    for (unsigned i = 0; coasting > 0 && i < c->threads; i++) {
        allowance *to = &a->by_thread[i].allowance;
        to->interval_factor = 2 * c->image_byte_seconds / coasting;
        to->undoing_ratio =
            ratio(s->seconds[COST_UNDOING], s->counts[COUNT_UNDONE]) / event_seconds(s);
    }
}

void allowances_update(allowances *a, const costs *c, const measurements *m, bool speculating,
                       bool cold)
{
    update_intervals(a, c);
    if (speculating && !is_alone(c, c->threads)) {
        update_windows(a, c, m, cold);
        return;
    }
    for (unsigned i = 0; i < c->threads; i++)
        a->by_thread[i].unweighed = (effort){0};
}

/* A parked thread's allowance is from another phase of the model, and one small window would hold
 * up all threads. A lone thread's is no newer. */
void allowances_pass_on(allowances *a, unsigned working, unsigned threads)
{
    for (unsigned i = working; working > 1 && i < threads; i++)
        a->by_thread[i].allowance = a->by_thread[i % working].allowance;
}
