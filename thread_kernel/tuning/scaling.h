/* How many threads are worth a trial, and what they might gain.
 *
 * The busiest thread's lead is work that does not divide, and the rest of the useful work does. All
 * else is lost to rounds, mail and waiting. Half as many threads still meet as often, and each has
 * more mail, so that loss is taken to grow only as the logarithm of their number. */
#ifndef HPSK_THREAD_KERNEL_TUNING_SCALING_H
#define HPSK_THREAD_KERNEL_TUNING_SCALING_H

#include "thread_kernel/tuning/governor_state.h"

/* Sets the numbers and gains of CHANGE_FEWER and CHANGE_MORE. Both arguments are shares of all the
 * threads' time: the useful work, and the least that one thread might need for it. */
void scaling_estimate(governor *g, double useful, double least);

unsigned scaling_threads_after(const governor *g, change c);

#endif
