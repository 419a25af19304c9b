/* --replications and --sweep: a rank's part in spreading whole runs over threads and ranks. */
#ifndef HPSK_CLI_STUDY_STUDY_H
#define HPSK_CLI_STUDY_STUDY_H

#include "cli/study/crew.h"

typedef struct {
    sweep sweep;
    crew crew;
} study;

/* Call it once the flags are read, and before MPI starts. It may set the program's error. */
void study_prepare(study *s, program *p, int argc, char **argv);

/* All ranks call this, and are left with the same `error` and `signal_number` in the program. */
void study_run(study *s, program *p);

/* A zeroed study may be freed too. */
void study_free(study *s);

#endif
