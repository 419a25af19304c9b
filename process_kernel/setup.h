/* Creating and destroying a simulation. run.c has what happens in between. */
#ifndef HPSK_PROCESS_KERNEL_SETUP_H
#define HPSK_PROCESS_KERNEL_SETUP_H

#include "process_kernel/simulation.h"

/* hpsk_create in two steps, so that a caller can prepare it in between. NULL without memory. */
hpsk_simulation *simulation_new(void);
hpsk_status simulation_start(hpsk_simulation *sim, const hpsk_model *model,
                             const hpsk_settings *settings);

/* Frees all that it holds, and leaves it as simulation_new made it. */
void simulation_clear(hpsk_simulation *sim);

#endif
