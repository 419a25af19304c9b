/* The runs of a study. A scenario is one combination of the swept values, with the last flag
 * varying fastest. Runs are numbered through the seeds of one scenario, and then of the next.
 * Plain replications are a sweep of no flags. */
#ifndef HPSK_CLI_STUDY_SWEEP_H
#define HPSK_CLI_STUDY_SWEEP_H

#include "cli/options.h"

#define MOST_AXES 32

typedef struct {
    const hpsk_flag *flag;
    json_t *texts; /* as values_read gives them */
} axis;

typedef struct {
    const options *options;
    axis axes[MOST_AXES];
    size_t axis_count;
    uint64_t scenarios, seeds, runs;
    bool timed; /* a swept flag changes only the speed, so the runs go one at a time */
} sweep;

/* Call it after options_read, with the same words. */
bool sweep_read(sweep *s, const options *o, int argc, char **argv, failure *why);
void sweep_free(sweep *s);

/* The run that starts in this turn. Timed runs go seed by seed through all the scenarios, so that a
 * drift in the machine's speed does not pass for the effect of a flag. */
uint64_t sweep_run_in_turn(const sweep *s, uint64_t turn);

/* The value that a run has on the axis of this position. */
const char *sweep_value(const sweep *s, size_t position, uint64_t run);

/* The flag's swept value, or NULL if it is not swept. */
const char *sweep_value_of(const sweep *s, const void *variable, uint64_t run);

uint64_t sweep_seed(const sweep *s, uint64_t run);

typedef struct {
    char text[320];
} run_name;

/* As in "lookahead=1 groups=2", and "lookahead=1 groups=2, seed 3". */
run_name sweep_name_scenario(const sweep *s, uint64_t run);
run_name sweep_name_run(const sweep *s, uint64_t run);

/* Sets a failure that is `cause` behind the name, and returns false. */
bool sweep_blame(run_name name, failure cause, failure *why);

#endif
