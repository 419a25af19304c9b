/* --sync adaptive: whether to run the next batch of unsafe events, and how long a batch.
 *
 * Two things are weighed. If the lookahead alone gives each round plenty of events, the thread is
 * cautious: it speculates only in short batches while it waits for a round, so that most events
 * need no state saving. And a judge estimates what share of a batch would survive. */
#ifndef HPSK_THREAD_KERNEL_TUNING_JUDGE_H
#define HPSK_THREAD_KERNEL_TUNING_JUDGE_H

#include "kernel/order.h"
#include "thread_kernel/shared.h"
#include "thread_kernel/tuning/neural_net.h"
#include "thread_kernel/tuning/stance.h"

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
    bool cautious;
    uint8_t current, oldest; /* batches whose fate is open */
    uint32_t yield;          /* events below the horizon in this round */
    double mean_yield;       /* running means: of the best thread's yield, */
    double mean_advance;     /* of the GVT's step, */
    double mean_undone;      /* and of the share of a batch that is undone */
    float last_undone;
    double blocked_since; /* in this round; 0 if it has not been */
    stance stance;        /* thread 0 keeps it for all */
    judge_score score;
    neural_net net;
    judged_batch batches[OPEN_BATCHES];
} judge;

struct thread_kernel;

/* How many events a cautious thread runs between two looks at the round. */
size_t judge_cautious_batch(const struct thread_kernel *tk);

/* How many unsafe events to run now, at most `most`. If any, call judge_batch_ran afterwards. */
size_t judge_batch(struct thread_kernel *tk, size_t most);
void judge_batch_ran(struct thread_kernel *tk, size_t events);

/* A round has moved the GVT by `advance`, and all before `settled` has committed. */
void judge_round(struct thread_kernel *tk, const submission *all, double advance, double settled);

#endif
