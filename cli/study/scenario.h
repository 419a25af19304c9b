/* What the runs of one combination come to. They count up to the first seed that is missing, so
 * that quick runs do not bias the means. */
#ifndef HPSK_CLI_STUDY_SCENARIO_H
#define HPSK_CLI_STUDY_SCENARIO_H

#include "cli/study/harvest.h"

typedef struct {
    uint64_t first_run;
    means results;
    means difference; /* from the first scenario, over the seeds that both have */
    figure speeds[2]; /* run_seconds and events_per_second */
} scenario;

void scenario_make(scenario *c, const harvest *h, uint64_t number);
void scenario_free(scenario *c);

#endif
