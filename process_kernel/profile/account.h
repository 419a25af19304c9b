/* What a finished run did, on all its ranks, as the JSON of `explain.run`. */
#ifndef HPSK_PROCESS_KERNEL_PROFILE_ACCOUNT_H
#define HPSK_PROCESS_KERNEL_PROFILE_ACCOUNT_H

#include "process_kernel/simulation.h"

#include <jansson.h>

/* The few facts that every run has. Rank 0 calls this alone. */
json_t *account_outline(const hpsk_simulation *sim);

/* Those and all the others, in a world that is explaining. All ranks call this, and all but rank 0
 * get NULL. */
json_t *account_json(const hpsk_simulation *sim);

#endif
