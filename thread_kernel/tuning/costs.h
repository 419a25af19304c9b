/* The governor's model of costs: the allowances that follow from them, and what each change might
 * save or cost. */
#ifndef HPSK_THREAD_KERNEL_TUNING_COSTS_H
#define HPSK_THREAD_KERNEL_TUNING_COSTS_H

#include "thread_kernel/tuning/governor_state.h"

#define PERIOD_SECONDS 1e-3
#define MEMORY 8         /* periods that running sums look back */
#define SHORTEST_TRIAL 4 /* periods: one to settle, two to compare, and one to settle back */

/* What is only possible counts as this part of what is sure. */
#define DOUBT 8

/* Guesses, until a migration and an image have been timed. */
#define SECONDS_PER_ENTRY 10e-9
#define SECONDS_PER_BYTE 5e-10

/* About the least that a refresh takes. It only rules out trials. */
#define SECONDS_PER_LINE 1e-9

static inline double event_seconds(const effort *e)
{
    return ratio(e->seconds[COST_EVENTS], e->counts[COUNT_EVENTS]);
}

/* Adds a period to the running sums. */
void costs_take_in(governor *g, const measurements *m);
void costs_take_in_migration(governor *g, double seconds);
void costs_set_allowances(governor *g, const measurements *m, bool cold);

/* Sets the gains of all the options. */
void costs_estimate_gains(governor *g, bool may_move);
double costs_mode_gain(const governor *g);
double costs_survey_samples(const governor *g); /* at most */

/* In seconds. */
double costs_of_migration(const governor *g);
double costs_of_first_images(const governor *g); /* that speculation has yet to take */
double costs_worth(const governor *g, change c); /* in the rest of the run */
double costs_of_trial(const governor *g, change c);

#endif
