/* How much a thread does in a turn, and how far it speculates. Both adjust themselves. */
#ifndef HPSK_THREAD_KERNEL_TUNING_PACE_H
#define HPSK_THREAD_KERNEL_TUNING_PACE_H

#include "kernel/world.h"

typedef struct {
    size_t turn;      /* events between two looks at the channels */
    size_t window;    /* events that may be uncommitted or parked at once */
    size_t allowance; /* bytes that they may hold */
    bool short_of_memory;
    bool fixed_window; /* the judge limits speculation instead */

    double event_seconds; /* running means */
    double rollbacks_per_event;

    double busy_seconds; /* in turns that ran events */
    double turn_began, idle_since, next_step_aside;
    struct {
        size_t speculated, undone, rollbacks;
        bool window_filled;
        double began, busy_before;
    } epoch;
} pace;

void pace_init(pace *p, const world *w);

/* Events that a turn may speculate: few enough that a round can finish before the window fills. */
static inline size_t pace_speculation(const pace *p)
{
    return MIN(p->turn, p->window / 5 + 1);
}

void pace_end_turn(pace *p, size_t events);

#endif
