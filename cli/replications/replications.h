/* --replications: a rank's part in spreading whole runs over threads and ranks. */
#ifndef HPSK_CLI_REPLICATIONS_REPLICATIONS_H
#define HPSK_CLI_REPLICATIONS_REPLICATIONS_H

#include "cli/replications/crew.h"

/* All ranks call this, and are left with the same `error` and `signal_number` in the program. */
void replications_run(program *p, crew *workers);

#endif
