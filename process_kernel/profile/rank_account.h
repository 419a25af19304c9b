/* One rank's part of the account of a run, and how the parts add up.
 *
 * A part is like the account, with these differences. Types go by their numbers, and have
 * `created_events`. `rollbacks` is an object of counts, and `counts` has some further sums. LPs
 * have no names or shares, and the threads' seconds are not summed. */
#ifndef HPSK_PROCESS_KERNEL_PROFILE_RANK_ACCOUNT_H
#define HPSK_PROCESS_KERNEL_PROFILE_RANK_ACCOUNT_H

#include "process_kernel/profile/rows.h"
#include "process_kernel/simulation.h"

/* For a rank that has LPs, in a world that is explaining. */
json_t *rank_account(const hpsk_simulation *sim);

/* Looks in a part's `rollbacks`. The sender is a type, or one of the logbook's other senders. */
uint64_t rank_account_rollbacks(const json_t *counts, size_t sender, size_t receiver);

/* `more` is a later rank's. */
void rank_account_merge(json_t *sum, json_t *more);

#endif
