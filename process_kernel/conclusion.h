/* The end of a job: what all threads and ranks make of it. */
#ifndef HPSK_PROCESS_KERNEL_CONCLUSION_H
#define HPSK_PROCESS_KERNEL_CONCLUSION_H

#include "process_kernel/simulation.h"

/* Writes the last output, agrees on the first failure, and brings the summary and the clock up to
 * date. `end` is where the job was asked to end; STAMP_ZERO if it ran no events. */
bool conclude(hpsk_simulation *sim, stamp end);

/* Merges the reports of all threads and ranks into `results`. */
bool conclude_results(hpsk_simulation *sim);

/* Leaves the first failure of any thread or rank in `error`. Returns whether there is none. */
bool conclude_failures(hpsk_simulation *sim);

#endif
