/* The governor: how far a rank's threads speculate, how many of them work, and when LPs move.
 *
 * It takes a period's measurements and returns decisions, and knows no thread and no clock. From
 * the measured costs it works out what each possible change might save. That accrues as regret,
 * and when the regret has paid for a trial, the change is tried and kept if events commit faster.
 */
#ifndef HPSK_THREAD_KERNEL_TUNING_GOVERNOR_H
#define HPSK_THREAD_KERNEL_TUNING_GOVERNOR_H

#include "thread_kernel/tuning/governor_state.h"

/* `threads` has room for each thread of the mandate. */
void governor_init(governor *g, mandate m, governed_thread *threads);

/* Whether a period is long enough to be reviewed. `advance` is the last round's step of global
 * time. */
bool governor_is_due(double seconds, uint64_t rounds, double advance);

/* Brings the decisions and the threads' allowances up to date. */
void governor_review(governor *g, const measurements *m);

/* Working out a placement took so long. That is no part of the move. */
void governor_planned(governor *g, double seconds);

/* The move that it asked for took so long. `promised` is the share of time that a new placement is
 * expected to save; 0 if none was found. */
void governor_moved(governor *g, double seconds, double promised);

/* In every rank but the first, whose governor chooses these two for all. */
void governor_follow(governor *g, bool speculate, unsigned threads);

#endif
