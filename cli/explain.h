/* --explain: what the model allows, what this run did, and the advice that follows. */
#ifndef HPSK_CLI_EXPLAIN_H
#define HPSK_CLI_EXPLAIN_H

#include "process_kernel/simulation.h"

#include <jansson.h>

/* All ranks call this, after hpsk_finish. On rank 0 it adds `explain` to the run's summary, which
 * is NULL on the others. */
void explain_run(hpsk_simulation *sim, json_t *summary);

#endif
