/* Telling a deliberate farm of separate runs from ranks that failed to find each other. */
#ifndef HPSK_CLI_TASK_FARM_H
#define HPSK_CLI_TASK_FARM_H

#include "cli/options.h"

/* Fails if a launcher has started several tasks and this one is alone, unless --mpi is off. */
bool task_farm_check(const options *o, unsigned ranks, failure *why);

#endif
