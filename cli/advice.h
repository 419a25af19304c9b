/* One line on what plainly held a run back. */
#ifndef HPSK_CLI_ADVICE_H
#define HPSK_CLI_ADVICE_H

#include "process_kernel/simulation.h"

/* NULL if nothing did, or the run was too short to tell. */
const char *advice_for(const hpsk_summary *summary, const machine *m, const workload_spread *busy);

#endif
