/* The processes that run one rank's replications.
 *
 * A model may keep anything in its statics, and may configure itself only once, so each replication
 * is forked from a process in which none of the model has run. The rank forks a foreman before it
 * starts MPI, which does not always bear a fork. The foreman forks a worker for each thread, and
 * each worker forks its replications, so that they do not queue for one parent. */
#ifndef HPSK_CLI_REPLICATIONS_CREW_H
#define HPSK_CLI_REPLICATIONS_CREW_H

#include "cli/program.h"

#include <sys/types.h>

#define NO_REPLICATION UINT64_MAX

typedef struct {
    uint64_t first, step, end; /* the numbers of this rank's replications */
    unsigned workers;
    uint64_t memory_limit; /* of each */
    machine machine;
} crew_orders;

/* How far a crew has come, or all crews together. */
typedef struct {
    uint64_t finished;
    uint64_t failed; /* the least number that did, or NO_REPLICATION */
    failure why;
    int signal_number;
    bool busy, save_requested;
} crew_news;

typedef struct {
    struct crew_board *board; /* NULL if none is hired */
    pid_t foreman;
    int line; /* to the foreman; either side closes it to end */
    int records;
    bool busy;
    crew_news told;
} crew;

/* Call it before the flags are read. If it fails, it sets the program's error. */
bool crew_hire(crew *c, program *p, int argc, char **argv);

void crew_start(crew *c, const crew_orders *orders);

/* Waits until the crew is done, a signal comes, or the time has passed. */
crew_news crew_wait(crew *c, double seconds);

/* Passes on the signals and failures of all ranks. Replications before a failed one go on. */
void crew_tell(crew *c, const crew_news *all);

void crew_dismiss(crew *c);

#endif
