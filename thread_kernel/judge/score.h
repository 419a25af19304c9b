/* How well a judge foresaw which speculative events would be undone. */
#ifndef HPSK_THREAD_KERNEL_JUDGE_SCORE_H
#define HPSK_THREAD_KERNEL_JUDGE_SCORE_H

#include "kernel/base.h"

/* The running share of undone events looks back over so many: some windows' worth. */
#define RECENT_EVENTS 2048

typedef struct {
    double events;
    double called_right;  /* taking an estimate of a half or more to mean survival */
    double squared_error; /* of the estimates */
    double recently_undone;
} judge_score;

/* `survival` is the share of these events that was expected to stand. There is at least one. */
static inline void judge_score_add(judge_score *s, double survival, double events, double undone)
{
    s->events += events;
    s->called_right += survival >= 0.5 ? events - undone : undone;
    s->squared_error +=
        (events - undone) * (1 - survival) * (1 - survival) + undone * survival * survival;
    s->recently_undone += (undone / events - s->recently_undone) * MIN(events / RECENT_EVENTS, 1);
}

#endif
