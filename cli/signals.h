/* A program's signals: an interrupt ends the run cleanly, and SIGUSR1 saves it. */
#ifndef HPSK_CLI_SIGNALS_H
#define HPSK_CLI_SIGNALS_H

#include "process_kernel/simulation.h"

/* With no simulation to interrupt, the signals are only noted. */
void signals_catch(hpsk_simulation *sim);
void signals_restore(void);

/* Whether SIGUSR1 has come since the last call. */
bool signals_take_request(void);

/* The signal that interrupted the run, or 0. */
int signals_received(void);

#endif
