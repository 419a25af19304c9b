/* A model program as it runs. */
#ifndef HPSK_CLI_PROGRAM_H
#define HPSK_CLI_PROGRAM_H

#include "cli/files.h"
#include "cli/trace/trace.h"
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
    trace_writer *trace;
    json_t *summary;  /* on rank 0, once the run is finished, if --json or --explain needs it */
    json_t *what_ran; /* from parameters_json, for every summary */
    failure error;
    int signal_number;   /* that ended the run, on any rank */
    char warning[1024];  /* the first */
    char alarm[1024];    /* the review of a run that has drained, which --quiet does not hide */
    char scenario[336];  /* what goes before a warning, in a sweep */
    bool keeps_warnings; /* from standard error, as a study's run does that would repeat them */
    atomic_bool *saving; /* where a study's run tells its worker not to kill it; may be NULL */
} program;

#endif
