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
    int signal_number;   /* that ended the run, on any rank */
    char warning[1024];  /* the first */
    bool keeps_warnings; /* from standard error, as a replication does that would repeat them */
} program;

/* Checks the files that the flags name, lets the model configure itself, and makes `sim`. */
bool program_configure(program *p);

void program_warn_of_crowding(program *p, const machine *m, unsigned threads);

/* All ranks call this together. */
void program_warn_of_unlike_libm(program *p);

/* Starts or restores the simulation, runs it with its checkpoints, and finishes it. */
void program_simulate(program *p);

#endif
