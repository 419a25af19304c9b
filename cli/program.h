/* A model program as it runs. */
#ifndef HPSK_CLI_PROGRAM_H
#define HPSK_CLI_PROGRAM_H

#include "cli/files.h"
#include "process_kernel/simulation.h"

typedef struct {
    hpsk_model model;
    options options;
    const void *communicator;
    cluster *cluster;
    bool speaks; /* rank 0 alone does */
    program_files files;
    char *identity;
    double configure_seconds;
    hpsk_simulation *sim;
    hpsk_history *history; /* with --history; it then owns the simulation */
    failure error;
    int signal_number; /* that ended the run, on any rank */
} program;

/* Starts or restores the simulation, runs it with its checkpoints, and finishes it. */
void program_simulate(program *p);

#endif
