/* Bringing together what all threads and ranks have measured. */
#ifndef HPSK_PROCESS_KERNEL_PROFILE_GATHER_H
#define HPSK_PROCESS_KERNEL_PROFILE_GATHER_H

#include "process_kernel/simulation.h"

/* All ranks call this once, when a simulation that measures has run its last event. Rank 0 gets the
 * profile, with its pairs in order of ids. Whatever it returns, call profile_destroy. */
hpsk_status profile_gather(hpsk_simulation *sim, profile *p);

#endif
