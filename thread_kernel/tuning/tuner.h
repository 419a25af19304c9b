/* Thread 0's part in tuning: it gathers the threads' measurements for the governor, and turns the
 * governor's decisions into allowances and a new directory. */
#ifndef HPSK_THREAD_KERNEL_TUNING_TUNER_H
#define HPSK_THREAD_KERNEL_TUNING_TUNER_H

#include "thread_kernel/state.h"

/* Every thread calls these two. */
void tuner_init(thread_kernel *tk);
void tuner_destroy(thread_kernel *tk);

/* Adds what the first rank's governor has chosen for all ranks. */
void tuner_announce(const thread_kernel *tk, submission *mine);

/* Every thread, after each round. Returns whether this one wants a migration after the next. */
bool tuner_after_round(thread_kernel *tk, const submission *all);

/* By thread 0 in a migration: rewrites the directory, the number of working threads, and who gives
 * LPs away. Returns whether any do. */
bool tuner_rearrange(thread_kernel *leader);

/* Once that migration is over. */
void tuner_after_migration(thread_kernel *leader);

#endif
