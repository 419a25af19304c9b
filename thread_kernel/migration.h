/* Moving LPs between the threads of a rank.
 *
 * Thread 0 requests a migration for the end of a round. All threads then stand still, empty the
 * channels, and hand over pointers: to the LPs' pending events, their undo records, and the LPs
 * themselves. What is sent afterwards, anti-events too, goes by the new directory. Threads left
 * without LPs are parked: they sleep, and take no part in rounds. */
#ifndef HPSK_THREAD_KERNEL_MIGRATION_H
#define HPSK_THREAD_KERNEL_MIGRATION_H

#include "thread_kernel/state.h"

/* By thread 0, between adopting a round and submitting to the next. */
void migration_request(thread_kernel *tk);

/* After adopting a round. The second returns false if the run ended while this thread was parked.
 */
bool migration_is_due(const thread_kernel *tk);
bool migration_join(thread_kernel *tk);

/* At the start of a run, with the same result. */
bool migration_wait_while_parked(thread_kernel *tk);

/* By thread 0 at the end of a run. */
void migration_dismiss_parked(thread_kernel *tk);

#endif
