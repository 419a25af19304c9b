#include "thread_kernel/judge/neural_judge.h"

#include <math.h>

#define BATCH_EVENTS 64 /* the network looks again after so many */
#define RECENT_ROUNDS 16

/* Each input is about 1 at these values, which are only guesses at what is usual. */
#define USUAL_LAG_ROUNDS 4
#define USUAL_UNDONE (1.0 / 30)
#define LARGEST_INPUT 4

void neural_judge_init(neural_judge *j)
{
    neural_net_init(&j->net);
}

static float squashed(double value, double usual)
{
    return value > 0 ? (float)MIN(log2(1 + value / usual) / 2, LARGEST_INPUT) : 0;
}

static void observe(const neural_judge *j, const prospect *p, float *inputs)
{
    inputs[0] = squashed(p->past_horizon, j->mean_advance);
    inputs[1] = squashed(p->past_gvt, USUAL_LAG_ROUNDS * j->mean_advance);
    inputs[2] = squashed((double)p->at_stake, BATCH_EVENTS);
    inputs[3] = squashed(j->score.recently_undone, USUAL_UNDONE);
    inputs[4] = squashed(j->last_undone, USUAL_UNDONE);
}

/* An undone event costs its own time and its undoing, and as much again in the thread that its
 * anti-events reach. With nothing at stake it always tries, or a gloomy network would never learn
 * better. */
size_t neural_judge_allows(neural_judge *j, const prospect *p, size_t most)
{
    judged_batch *next = &j->batches[j->current];
    *next = (judged_batch){.first_record = p->next_record};
    observe(j, p, next->inputs);
    next->survival = neural_net_predict(&j->net, next->inputs);
    bool pays = next->survival > (1 - next->survival) * 2 * (1 + p->undoing_ratio);
    return pays || p->at_stake == 0 ? MIN(most, BATCH_EVENTS) : 0;
}

static void close_oldest(neural_judge *j)
{
    const judged_batch *b = &j->batches[j->oldest++];
    double undone = MIN(b->undone, b->events);
    judge_score_add(&j->score, b->survival, b->events, undone);
    j->last_undone = (float)(undone / b->events);
    neural_net_learn(&j->net, b->inputs, 1 - j->last_undone);
}

void neural_judge_ran(neural_judge *j, size_t events, double last_time)
{
    if (events == 0)
        return;
    j->batches[j->current].events = (uint32_t)events;
    j->batches[j->current].last_time = last_time;
    if (++j->current == j->oldest)
        close_oldest(j);
    j->batches[j->current].first_record = UINT64_MAX;
}

/* What is undone is mostly recent, and may be of the batch that is running. */
void neural_judge_undone(neural_judge *j, uint64_t record)
{
    uint8_t index = j->current;
    while (index != j->oldest && j->batches[index].first_record > record)
        index--;
    judged_batch *b = &j->batches[index];
    b->undone += record - b->first_record < (index == j->current ? BATCH_EVENTS : b->events);
}

void neural_judge_round(neural_judge *j, double advance, double settled)
{
    while (j->oldest != j->current && j->batches[j->oldest].last_time < settled)
        close_oldest(j);
    if (isfinite(advance))
        j->mean_advance += (advance - j->mean_advance) / RECENT_ROUNDS;
}
