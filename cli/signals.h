/* A program's signals: interrupts end the run cleanly, and a crash names the handler it came from.
 */
#ifndef HPSK_CLI_SIGNALS_H
#define HPSK_CLI_SIGNALS_H

#include "process_kernel/simulation.h"

void signals_catch(hpsk_simulation *sim, const char *program);
void signals_restore(void);

/* The signal that interrupted the run, or 0. */
int signals_received(void);

#endif
