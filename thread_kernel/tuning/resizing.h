/* How groups of LPs are shared out when another number of threads is to work. */
#ifndef HPSK_THREAD_KERNEL_TUNING_RESIZING_H
#define HPSK_THREAD_KERNEL_TUNING_RESIZING_H

#include "thread_kernel/tuning/placement.h"

/* What is known of the load of each group. */
typedef struct {
    float *weights;
    size_t groups;
} group_loads;

/* Takes the weights from a survey. A group that no sample met keeps a small one. */
void resizing_take_survey(group_loads *l, const survey_result *s);

/* Scales the weights so that those of each thread's groups add up to its load. Groups that have no
 * weight yet share it evenly. */
void resizing_take_loads(group_loads *l, const uint16_t *owner, const double *loads,
                         unsigned threads);

/* Lays the groups end to end in the order of their homes, since placement put neighbours close, and
 * cuts them into parts of equal weight. */
void resizing_propose(const group_loads *l, const uint16_t *homes, unsigned threads,
                      uint16_t *proposed);

/* Replaces the proposal with the homes themselves, unless they are clearly less even. */
void resizing_prefer(const group_loads *l, const uint16_t *homes, uint16_t *proposed);

#endif
