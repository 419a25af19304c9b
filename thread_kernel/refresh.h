/* Keeps large LPs in the cache.
 *
 * The queue tells which LP comes next, but not which part of a large state or heap its handler will
 * read. In a cache that other programs share, a line that lies unread for a millisecond or two may
 * be lost, and each such read then waits for main memory. Asking for all the lines in a row costs
 * far less for each, so it can pay to do that again and again. The governor finds out by trial. */
#ifndef HPSK_THREAD_KERNEL_REFRESH_H
#define HPSK_THREAD_KERNEL_REFRESH_H

#include "thread_kernel/state.h"

/* Prefetches all that this thread's LPs hold outside their records, unless wall_seconds passes the
 * deadline first. Returns how many lines. */
size_t refresh_lps(const context *c, double deadline);

/* Does so if it is time, after a turn that ran events. */
void refresh_when_due(thread_kernel *tk);

#endif
