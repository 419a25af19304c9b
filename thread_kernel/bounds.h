/* The stamps that bound what a thread may run: its horizon, and those of its two phases. */
#ifndef HPSK_THREAD_KERNEL_BOUNDS_H
#define HPSK_THREAD_KERNEL_BOUNDS_H

#include "thread_kernel/state.h"

/* The stamp below which nothing can reach the thread. `tk->gvt` is the result's already. */
stamp horizon_after(const thread_kernel *tk, const round_result *result);

/* No pending event is earlier. It is exact up to the horizon. */
stamp earliest_pending(thread_kernel *tk);

/* Works out the three bounds from the horizon, the limit, the stage and what handlers asked. */
void bounds_update(thread_kernel *tk);

#endif
