/* How far each rank of a schedule has come. */
#ifndef HPSK_MODELS_FABRIC_REPORTS_RANKS_H
#define HPSK_MODELS_FABRIC_REPORTS_RANKS_H

#include "fabric.h"

/* For the finish handler of any host. */
void report_rank(const hpsk_host *m);

/* Adds to a message what the merged reports say of operations that are left. */
void name_waiting_operations(hpsk_simulation *simulation, const fabric *f, problem *warning);

#endif
