/* Which groups of LPs to move, from a survey of events. It knows no thread and no clock.
 *
 * Half of the samples shape a proposal and the other half judge it, so that chance in the samples
 * is not taken for a gain. */
#ifndef HPSK_THREAD_KERNEL_TUNING_PLACEMENT_H
#define HPSK_THREAD_KERNEL_TUNING_PLACEMENT_H

#include "kernel/memory/budget.h"

#define SURVEY_SAMPLES 4096 /* that each thread keeps. Guess */

typedef struct {
    uint32_t from, to; /* groups; the same if the sender is not in this rank */
    float work;        /* the seconds that the sample stands for, */
    float crossing;    /* and those that each end pays more if they are on two threads */
} event_sample;

/* One thread's sampling. */
typedef struct survey_state {
    unsigned stride; /* 0 between surveys */
    size_t countdown, taken;
    event_sample *samples; /* the latest */
} survey_state;

typedef struct {
    const event_sample *samples;
    size_t sample_count;
    const uint16_t *owner; /* the thread of each group */
    size_t groups;
    unsigned threads;
    double forwarding; /* seconds that thread 0 works besides, whichever groups it has */
} survey_result;

/* Writes a thread for each group, and returns the share of the busiest thread's time that this
 * saves. That is 0 if nothing better was found, or memory is short. */
double placement_propose(const survey_result *s, uint16_t *proposed, memory_account *account);

#endif
