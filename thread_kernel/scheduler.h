/* The main loop of a thread kernel. */
#ifndef HPSK_THREAD_KERNEL_SCHEDULER_H
#define HPSK_THREAD_KERNEL_SCHEDULER_H

#include "thread_kernel/state.h"

/* Runs the events from `start` up to `end`. On return nothing is speculative or in flight, and
 * `limit` says where the run ended. All thread kernels of all ranks call it together. */
void thread_kernel_run(thread_kernel *tk, stamp start, stamp end);

#endif
