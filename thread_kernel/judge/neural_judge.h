/* --judge network: estimates what share of the next batch of unsafe events would survive, and lets
 * it run only if that should pay. It learns from each batch's fate. */
#ifndef HPSK_THREAD_KERNEL_JUDGE_NEURAL_JUDGE_H
#define HPSK_THREAD_KERNEL_JUDGE_NEURAL_JUDGE_H

#include "thread_kernel/judge/neural_net.h"
#include "thread_kernel/judge/score.h"

#define OPEN_BATCHES 256 /* as many as a byte counts, so that the ring's indices wrap */

typedef struct {
    float inputs[NET_INPUTS];
    float survival; /* as estimated */
    uint32_t events, undone;
    uint64_t first_record; /* in the undo log */
    double last_time;
} judged_batch;

typedef struct neural_judge {
    uint8_t current, oldest; /* batches whose fate is open */
    double mean_advance;     /* of the GVT in a round */
    float last_undone;       /* the share of the last batch that was closed */
    judge_score score;
    neural_net net;
    judged_batch batches[OPEN_BATCHES];
} neural_judge;

/* How things stand before a batch. */
typedef struct {
    double past_horizon, past_gvt; /* of its first event */
    size_t at_stake;               /* uncommitted events */
    double undoing_ratio;          /* what undoing an event costs, in events */
    uint64_t next_record;
} prospect;

/* `j` is zeroed. */
void neural_judge_init(neural_judge *j);

/* How many unsafe events to run now, at most `most`. If any, call neural_judge_ran afterwards. */
size_t neural_judge_allows(neural_judge *j, const prospect *p, size_t most);
void neural_judge_ran(neural_judge *j, size_t events, double last_time);

/* The event with this record is undone. A record that has been renumbered is no batch's. */
void neural_judge_undone(neural_judge *j, uint64_t record);

/* A round has moved the GVT by `advance`, and all before `settled` has committed. */
void neural_judge_round(neural_judge *j, double advance, double settled);

#endif
