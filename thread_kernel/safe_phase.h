/* Running events below the horizon, once and for all and with no state saving. */
#ifndef HPSK_THREAD_KERNEL_SAFE_PHASE_H
#define HPSK_THREAD_KERNEL_SAFE_PHASE_H

#include "thread_kernel/state.h"

/* These two run up to `quota` events, and return how many: in the order of time, or of the tour. */
size_t run_safe_events(thread_kernel *tk, size_t quota);
size_t run_tour(thread_kernel *tk, size_t quota);

/* Begins a tour if one is allowed and is likely to pay, and returns whether it has. Until that is
 * over, the thread may take in mail, but not act on it or on a round, nor submit. */
bool begin_tour(thread_kernel *tk);

/* For one that has left the queue, and is no bundle. */
void run_any_safe_event(thread_kernel *tk, lp_record *lp, event *e);

#endif
