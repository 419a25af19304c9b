/* Telling a deliberate farm of separate runs from ranks that failed to find each other. */
#ifndef HPSK_CLI_TASK_FARM_H
#define HPSK_CLI_TASK_FARM_H

#include "cli/options.h"

/* Fails if srun has started several tasks, this one is alone, and --mpi off does not ask for it. */
bool task_farm_check(const options *o, unsigned ranks, failure *why);

#endif
