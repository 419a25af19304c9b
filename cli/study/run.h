/* One run of a study: the single run with its flags and seed, in a process of its own. These calls
 * free nothing, since the process is about to end. */
#ifndef HPSK_CLI_STUDY_RUN_H
#define HPSK_CLI_STUDY_RUN_H

#include "cli/program.h"
#include "cli/study/sweep.h"

/* Gives the program that run's flags, and lets the model configure itself. Writes no file. */
bool run_configure(program *p, const sweep *s, uint64_t number);

/* Appends a record to the file, or else sets the program's `error` or `signal_number`. */
void run_simulate(program *p, uint64_t number, const machine *m, int records);

#endif
