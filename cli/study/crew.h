/* A rank's workers, and the queue of runs that they share. */
#ifndef HPSK_CLI_STUDY_CREW_H
#define HPSK_CLI_STUDY_CREW_H

#include "cli/study/worker.h"

#define LONGEST_QUEUE 8192 /* which a socket holds with ease */

/* What has befallen a crew, or all crews together. */
typedef struct {
    run_number end; /* of the runs that are still wanted: the least that failed, or NO_RUN */
    failure why;
    int signal_number;
    bool save_requested;
    bool hung;      /* a run did not stop after the signal, and was killed */
    bool disbanded; /* a worker was killed, so the failure is no run's */
} crew_news;

typedef struct {
    board *board; /* NULL if none is hired */
    pid_t workers[HPSK_MAX_THREADS];
    unsigned size;
    int line, queue; /* the rank's end of the socket, and the workers' */
    int records;
    uint64_t given; /* numbers, less those that were taken back */
    off_t records_read;
    crew_news news, told;
} crew;

/* Call it before MPI starts, which does not always bear a fork. It hires as many workers as the
 * rank may turn out to need. If it fails, it sets the program's error. */
bool crew_hire(crew *c, program *p, const sweep *s);

/* Dismisses the workers past that many. */
void crew_trim(crew *c, unsigned size);

void crew_give(crew *c, const run_number *numbers, size_t count);

/* Empties the queue into room for LONGEST_QUEUE numbers, and returns how many there were. */
size_t crew_take_back(crew *c, run_number *numbers);

/* Waits until the crew has nothing to do, a signal comes, or the wall clock reaches the deadline.
 * Returns how many runs had been settled by the time of the `news`. */
uint64_t crew_wait(crew *c, double deadline);

/* Copies the records that are new since the last call. */
bool crew_collect(crew *c, FILE *to);

/* Passes on the signals and failures of all ranks. Runs before a failed one go on. */
void crew_tell(crew *c, const crew_news *all);

void crew_dismiss(crew *c);

#endif
