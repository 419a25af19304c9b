/* --sync adaptive: estimates what share of the next batch of unsafe events would survive.
 *
 * The rule takes the recent rate, and leaves the weighing to the governor's window. The network
 * learns from each batch's fate, and lets a batch run only if it expects that to pay. */
#ifndef HPSK_THREAD_KERNEL_TUNING_JUDGE_H
#define HPSK_THREAD_KERNEL_TUNING_JUDGE_H

#include "hpsk.h"
#include "kernel/base.h"
#include "thread_kernel/tuning/neural_net.h"

#define OPEN_BATCHES 256 /* a record names its batch in one byte */

typedef struct {
    float inputs[NET_INPUTS];
    float survival; /* as estimated */
    uint32_t events, undone;
    double last_time;
} judged_batch;

/* Over all speculated events. */
typedef struct {
    double events;
    double called_right;  /* taking an estimate of a half or more to mean survival */
    double squared_error; /* of the estimates */
} judge_score;

typedef struct {
    hpsk_judge kind;
    uint8_t current, oldest; /* batches whose fate is open */
    double mean_advance;     /* running means: of the GVT's step, */
    double mean_undone;      /* and of the share of a batch that is undone */
    float last_undone;
    judge_score score;
    neural_net net;
    judged_batch batches[OPEN_BATCHES];
} judge;

/* How things stand before a batch. */
typedef struct {
    double past_horizon, past_gvt; /* of its first event */
    size_t at_stake;               /* uncommitted events */
    double undoing_ratio;          /* as in an allowance */
} prospect;

/* `j` is zeroed. */
void judge_init(judge *j, hpsk_judge kind);

/* How many unsafe events to run now, at most `most`. If any, call judge_batch_ran afterwards. */
size_t judge_batch(judge *j, const prospect *p, size_t most);
void judge_batch_ran(judge *j, size_t events, double last_time);

/* A round has moved the GVT by `advance`, and all before `settled` has committed. */
void judge_round(judge *j, double advance, double settled);

#endif
