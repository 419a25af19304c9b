/* The governor: how far a rank's threads speculate, how many of them work, and when LPs move.
 *
 * It takes a period's measurements and returns decisions, and knows no thread and no clock. Its
 * policies offer changes. When one is due, it is tried, and kept if events then commit faster.
 * docs/tuning.md explains the parts, and the words that say where each constant came from. */
#ifndef HPSK_THREAD_KERNEL_TUNING_GOVERNOR_H
#define HPSK_THREAD_KERNEL_TUNING_GOVERNOR_H

#include "kernel/memory/budget.h"
#include "thread_kernel/tuning/allowances.h"
#include "thread_kernel/tuning/decision_log.h"

typedef struct governor governor;

governor *governor_create(const governor_setup *setup, memory_account *account);
void governor_destroy(governor *g, memory_account *account); /* `g` may be NULL */

/* The caller owns the log. */
void governor_keep_log(governor *g, decision_log *log);

/* These stay valid, and up to date, as long as the governor. */
const decisions *governor_decisions(const governor *g);
const allowance *governor_allowance(const governor *g, unsigned thread);
const costs *governor_costs(const governor *g);

/* Whether a period is long enough to be reviewed. `advance` is the last round's step of global
 * time. */
bool governor_is_due(double seconds, uint64_t rounds, double advance);

/* Does nothing while a move is outstanding. */
void governor_review(governor *g, const measurements *m);
void governor_moved(governor *g, const move_report *report);

/* In every rank but the first, whose governor chooses these two for all. */
void governor_follow(governor *g, bool speculate, unsigned threads);

#endif
