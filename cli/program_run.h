/* The course of one run, from its flags to its closed files. */
#ifndef HPSK_CLI_PROGRAM_RUN_H
#define HPSK_CLI_PROGRAM_RUN_H

#include "cli/program.h"

/* Checks the files that the flags name, lets the model configure itself, and makes `sim`. */
bool program_configure(program *p);

/* Starts or restores the simulation, runs it with its checkpoints, finishes it, and closes its
 * files. */
void program_simulate(program *p);

#endif
