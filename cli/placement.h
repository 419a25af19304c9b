/* --placement-in and --placement-out. All ranks call these, and rank 0 alone touches the files. */
#ifndef HPSK_CLI_PLACEMENT_H
#define HPSK_CLI_PLACEMENT_H

#include "cli/options.h"
#include "process_kernel/simulation.h"

/* Checks the flags, reads the file into `read`, and tells a simulation that has yet to start. */
bool placement_prepare(const options *o, hpsk_id lps, cluster *c, profile *read,
                       hpsk_simulation *sim, failure *why);

/* For a simulation that has finished. Leaves an earlier failure in `why` as it is. */
void placement_save(const options *o, hpsk_simulation *sim, failure *why);

#endif
