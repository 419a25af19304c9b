#include "thread_kernel/tuning/judge.h"

#include <math.h>

#define NET_BATCH 64 /* the network looks again after this many events */

void judge_init(judge *j, hpsk_judge kind)
{
    j->kind = kind;
    neural_net_init(&j->net);
}

static float squashed(double ratio)
{
    return ratio > 0 ? (float)MIN(log2(1 + ratio) / 2, 4) : 0;
}

static void observe(const judge *j, const prospect *p, float *inputs)
{
    double scale = j->mean_advance + 1e-300;
    inputs[0] = squashed(p->past_horizon / scale);
    inputs[1] = squashed(p->past_gvt / scale / 4); /* the slowest thread's lag */
    inputs[2] = squashed((double)p->at_stake / 64);
    inputs[3] = squashed(30 * j->mean_undone); /* stragglers of late, */
    inputs[4] = squashed(30 * j->last_undone); /* and in the last batch */
}

size_t judge_batch(judge *j, const prospect *p, size_t most)
{
    judged_batch *next = &j->batches[j->current];
    next->undone = 0;
    next->survival = (float)(1 - j->mean_undone);
    if (j->kind == HPSK_JUDGE_RULE)
        return most;
    observe(j, p, next->inputs);
    next->survival = neural_net_predict(&j->net, next->inputs);
    /* An undone event costs its own time and its undoing, and as much again in the thread that its
     * anti-events reach. With nothing at stake it always tries, or a gloomy network would never
     * learn better. */
    bool pays = next->survival > (1 - next->survival) * 2 * (1 + p->undoing_ratio);
    return pays || p->at_stake == 0 ? MIN(most, NET_BATCH) : 0;
}

static void close_oldest(judge *j)
{
    const judged_batch *b = &j->batches[j->oldest++];
    double events = b->events;
    double undone = MIN(b->undone, b->events);
    double estimate = b->survival;
    j->score.events += events;
    j->score.called_right += estimate >= 0.5 ? events - undone : undone;
    j->score.squared_error +=
        (events - undone) * (1 - estimate) * (1 - estimate) + undone * estimate * estimate;
    j->last_undone = (float)(undone / events);
    j->mean_undone += (j->last_undone - j->mean_undone) * MIN(events / 2048, 1);
    if (j->kind == HPSK_JUDGE_NETWORK)
        neural_net_learn(&j->net, b->inputs, 1 - j->last_undone);
}

void judge_batch_ran(judge *j, size_t events, double last_time)
{
    if (events == 0)
        return;
    j->batches[j->current].events = (uint32_t)events;
    j->batches[j->current].last_time = last_time;
    if (++j->current == j->oldest)
        close_oldest(j);
}

void judge_round(judge *j, double advance, double settled)
{
    while (j->oldest != j->current && j->batches[j->oldest].last_time < settled)
        close_oldest(j);
    if (isfinite(advance))
        j->mean_advance += (advance - j->mean_advance) / 16;
}
