/* The window and the interval between images. Both are formulas of the costs, and need no trial. */
#ifndef HPSK_THREAD_KERNEL_TUNING_ALLOWANCES_H
#define HPSK_THREAD_KERNEL_TUNING_ALLOWANCES_H

#include "thread_kernel/tuning/costs.h"

#define LARGEST_WINDOW 4096 /* Guess: more undo records would not stay in the cache */

/* For one thread. */
typedef struct {
    size_t window;          /* events that may be uncommitted or deferred at once */
    double interval_factor; /* the square of the events between images, for each byte of one */
    double undoing_ratio;   /* what undoing an event costs, in events */
} allowance;

typedef struct {
    allowance allowance;
    effort unweighed; /* since the window was last weighed */
} thread_allowance;

typedef struct {
    thread_allowance *by_thread;
    double cheapest_round; /* with its mail and commits: what a round costs however short */
} allowances;

allowances allowances_make(thread_allowance *by_thread, unsigned threads);
void allowances_update(allowances *a, const costs *c, const measurements *m, bool speculating,
                       bool cold);

/* The threads from `working` up to `threads` are about to be woken. */
void allowances_pass_on(allowances *a, unsigned working, unsigned threads);

#endif
