#include "process_kernel/profile/workload.h"

#define TRIALS_SHARE 0.2 /* of a run, that may go on trying other numbers of threads. Guess */

double working_share(const timesheet *t)
{
    return 1 - ratio(t->aside[ASIDE_PARKED], timesheet_seconds(t));
}

static workload thread_workload(const timesheet *t)
{
    double share = working_share(t);
    double busy = t->costs[COST_EVENTS] + t->costs[COST_SAVING] + t->costs[COST_FIRST_SAVING] +
                  t->costs[COST_UNDOING] + t->costs[COST_COMMITTING];
    return (workload){.awake = share > 0.5,
                      .resized = share > TRIALS_SHARE && share < 1 - TRIALS_SHARE,
                      .least_seconds = ratio(busy, share),
                      .most_seconds = ratio(busy, share),
                      .observing_seconds = t->aside[ASIDE_OBSERVING]};
}

workload workload_of(const team *t)
{
    workload sum = {0};
    for (unsigned i = 0; t->members && i < t->world->threads; i++) {
        const thread_kernel *tk = t->members[i].kernel;
        workload own = thread_workload(&tk->timesheet);
        workload_merge(&sum, &own);
        sum.threads_used += own.awake && tk->meter.effort.counts[COUNT_EVENTS] > 0;
    }
    return sum;
}

void workload_merge(workload *sum, const workload *more)
{
    sum->threads_used = MAX(sum->threads_used, more->threads_used);
    sum->resized |= more->resized;
    sum->observing_seconds += more->observing_seconds;
    if (more->awake == 0)
        return;
    sum->least_seconds =
        sum->awake > 0 ? MIN(sum->least_seconds, more->least_seconds) : more->least_seconds;
    sum->most_seconds = MAX(sum->most_seconds, more->most_seconds);
    sum->awake += more->awake;
}
