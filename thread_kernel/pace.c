#include "thread_kernel/pace.h"

/* Long enough that a turn's few cache misses on shared lines are lost in it. */
#define TURN_SECONDS 50e-6
#define LONGEST_TURN 1024

#define SMALLEST_WINDOW 4
#define FIRST_WINDOW 256
#define LARGEST_WINDOW 4096

/* The window shrinks above the first share of undone work, and may grow below the second. */
#define WASTEFUL 0.10
#define THRIFTY 0.04

void pace_init(pace *p, const world *w)
{
    *p = (pace){.turn = 1,
                .window = FIRST_WINDOW,
                .allowance = w->budget.limit / 8 / w->threads,
                .event_seconds = TURN_SECONDS / 16};
}

static void adjust_window(pace *p)
{
    double speculated = (double)p->epoch.speculated;
    double undone = (double)p->epoch.undone / speculated;
    if (undone > WASTEFUL)
        p->window = MAX(p->window * (undone > 4 * WASTEFUL ? 2 : 3) / 4, SMALLEST_WINDOW);
    else if (undone < THRIFTY && p->epoch.window_filled)
        p->window = MIN(p->window + p->window / 4, LARGEST_WINDOW);
    p->rollbacks_per_event +=
        ((double)p->epoch.rollbacks / speculated - p->rollbacks_per_event) / 8;
    memset(&p->epoch, 0, sizeof p->epoch);
}

void pace_end_turn(pace *p, size_t events)
{
    double now = wall_seconds();
    double seconds = now - p->turn_began;
    p->turn_began = now;
    if (events == 0)
        return;
    p->busy_seconds += seconds;
    p->idle_since = 0;
    /* A turn counts by its share of a full one, or the fixed cost of short ones would mislead. */
    p->event_seconds += (seconds - (double)events * p->event_seconds) / (double)p->turn / 4;
    p->turn = (size_t)MIN(TURN_SECONDS / p->event_seconds + 1, LONGEST_TURN);
    if (p->epoch.speculated >= MAX(4 * p->window, 256))
        adjust_window(p);
}
