/* --judge rule: expects the recent rate of rollbacks, and leaves the weighing to the window. It
 * decides nothing, so all that it does is to keep its score once in a round. */
#ifndef HPSK_THREAD_KERNEL_JUDGE_RULE_H
#define HPSK_THREAD_KERNEL_JUDGE_RULE_H

#include "thread_kernel/judge/score.h"

typedef struct {
    judge_score score;
    double undone; /* of the events in the score */
} rule_judge;

/* Both are the thread's totals. More may be undone in a round than ran in it, and the rest wait. */
static inline void rule_judge_round(rule_judge *j, double speculated, double undone)
{
    double events = speculated - j->score.events;
    if (events == 0)
        return;
    double lost = MIN(undone - j->undone, events);
    j->undone += lost;
    judge_score_add(&j->score, 1 - j->score.recently_undone, events, lost);
}

#endif
