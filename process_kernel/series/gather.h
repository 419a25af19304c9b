/* Merges the series of all threads and ranks with those of a restored checkpoint. All ranks make
 * these calls together, and they do nothing unless the settings ask for series. */
#ifndef HPSK_PROCESS_KERNEL_SERIES_GATHER_H
#define HPSK_PROCESS_KERNEL_SERIES_GATHER_H

#include "process_kernel/simulation.h"

/* After a restore: takes up the checkpoint's series, and its width if the settings have none. */
bool series_resume(hpsk_simulation *sim);

/* Before a save: gives rank 0 its attachment. */
bool series_attach(hpsk_simulation *sim);

/* After the finish handlers: leaves rank 0 with the whole sheet. */
bool series_conclude(hpsk_simulation *sim);

#endif
