/* A process that takes the numbers of runs from its rank, and forks a process for each.
 *
 * A model may keep anything in its statics, and may configure itself only once, so each run is
 * forked from a process in which none of the model has run. */
#ifndef HPSK_CLI_STUDY_WORKER_H
#define HPSK_CLI_STUDY_WORKER_H

#include "cli/program.h"
#include "cli/study/sweep.h"

#include <signal.h>

#define LOOK_AT_BOARD SIGUSR2

/* The dealer and the workers know a run by its turn, which sweep_run_in_turn makes a row. */
typedef uint32_t run_number;
#define NO_RUN UINT32_MAX

typedef struct {
    uint64_t memory_limit; /* of each run */
    double patience;       /* the seconds that each has to stop after a signal */
    machine machine;
} run_terms;

/* Shared by the rank and its workers. */
typedef struct {
    run_terms terms; /* the rank writes these two before it sends the numbers that they are for */
    bool only_configure;
    /* A worker counts a number once its record or note is sent. The rest hand over no data. */
    _Atomic uint64_t settled;
    _Atomic run_number end;   /* anyone lowers it: no run from this one on is wanted */
    atomic_int signal_number; /* by whoever is interrupted */
    atomic_bool hung;         /* by a worker who killed its run after that */
} board;

/* From a worker: a run has failed; or, with NO_RUN, there was no number to take. */
typedef struct {
    run_number number;
    failure why;
} note;

typedef struct {
    board *board;
    program *program;
    const sweep *sweep;
    int line;    /* one socket for all workers: numbers come in, and notes go out */
    int records; /* a file in memory */
} workshop;

/* The worker ends only with this process, or when it is killed. Returns -1 if it cannot start. */
pid_t worker_start(const workshop *shop);

void board_end_before(board *b, run_number number);

bool cannot_fork(failure *why);

#endif
