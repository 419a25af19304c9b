#include "thread_kernel/tuning/judge.h"

#include "thread_kernel/state.h"

/* Saving and committing an event's state takes about 20 ns. A round takes under a microsecond
 * between near cores, and several between distant ones, between ranks or on a shared CPU; these
 * many events make up for it. */
#define SAVING_SECONDS 20e-9
#define YIELD_FOR_THREADS 40
#define YIELD_FOR_RANKS 300
#define YIELD_BEYOND_DOUBT 500

#define PATIENCE_SECONDS 5e-6
#define CAUTIOUS_BATCH_SECONDS 2e-6
#define NET_BATCH 64 /* the network looks again after this many events */

/* An undone event costs its own undoing, and anti-events that hold others back. */
#define HARM_OF_UNDOING 8

static float squashed(double ratio)
{
    return ratio > 0 ? (float)MIN(log2(1 + ratio) / 2, 4) : 0;
}

static void observe(thread_kernel *tk, double time, float *inputs)
{
    const judge *j = &tk->judge;
    double scale = j->mean_advance + 1e-300;
    inputs[0] = squashed((time - tk->horizon.time) / scale); /* distance past the horizon */
    inputs[1] = squashed((time - tk->gvt.time) / scale / 4); /* the slowest thread's lag */
    inputs[2] = squashed((double)tk->log.live / 64);         /* work at stake */
    inputs[3] = squashed(30 * j->mean_undone);               /* stragglers of late, */
    inputs[4] = squashed(30 * j->last_undone);               /* and in the last batch */
}

/* Running gains the event's time, less the saving of its state, if it survives. Waiting gains
 * nothing. */
static bool pays(const thread_kernel *tk, float survival)
{
    double gain = MAX(tk->pace.event_seconds - SAVING_SECONDS, SAVING_SECONDS);
    return survival * gain > (1 - survival) * HARM_OF_UNDOING * tk->pace.event_seconds;
}

/* Most rounds end so soon that speculation would only get in the way of the safe events. */
static bool is_kept_waiting(thread_kernel *tk)
{
    if (shared_round(tk->shared) > tk->eets.adopted)
        return false;
    double now = wall_seconds();
    if (tk->judge.blocked_since == 0)
        tk->judge.blocked_since = now;
    return now - tk->judge.blocked_since > PATIENCE_SECONDS;
}

size_t judge_cautious_batch(const thread_kernel *tk)
{
    return (size_t)(CAUTIOUS_BATCH_SECONDS / tk->pace.event_seconds) + 1;
}

size_t judge_batch(thread_kernel *tk, size_t most)
{
    judge *j = &tk->judge;
    judged_batch *next = &j->batches[j->current];
    const slot *first = queue_peek(&tk->queue);
    if (!first || (j->cautious && !is_kept_waiting(tk)))
        return 0;

    next->undone = 0;
    /* The rule's weighing is the window, which follows the same rate. */
    next->survival = (float)(1 - j->mean_undone);
    if (tk->context.world->settings.judge == HPSK_JUDGE_RULE)
        return most;
    observe(tk, time_from_bits(first->time), next->inputs);
    next->survival = neural_net_predict(&j->net, next->inputs);
    /* With nothing at stake it always tries, or a gloomy network would never learn better. */
    return pays(tk, next->survival) || tk->log.live == 0 ? MIN(most, NET_BATCH) : 0;
}

static void close_oldest(thread_kernel *tk)
{
    judge *j = &tk->judge;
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
    if (tk->context.world->settings.judge == HPSK_JUDGE_NETWORK)
        neural_net_learn(&j->net, b->inputs, 1 - j->last_undone);
}

void judge_batch_ran(thread_kernel *tk, size_t events)
{
    judge *j = &tk->judge;
    if (events == 0)
        return;
    j->batches[j->current].events = (uint32_t)events;
    j->batches[j->current].last_time = tk->context.now.time;
    if (++j->current == j->oldest)
        close_oldest(tk);
}

static bool is_caution_better(thread_kernel *tk, uint64_t committed)
{
    judge *j = &tk->judge;
    shared_state *b = tk->shared;
    const world *w = tk->context.world;
    /* Other ranks, or other threads on the same CPU, would blur a trial. */
    if (w->ranks > 1 || b->crowded)
        return j->mean_yield >= YIELD_FOR_RANKS;
    bool in_doubt = j->mean_yield >= YIELD_FOR_THREADS && j->mean_yield < YIELD_BEYOND_DOUBT;
    bool bold = atomic_load_explicit(&b->bold, memory_order_relaxed);
    if (tk->context.thread == 0 && b->active > 1 && w->settings.sync == HPSK_SYNC_ADAPTIVE) {
        stance_review(&j->stance, tk->pace.turn_began, committed, in_doubt);
        if (j->stance.bold != bold)
            atomic_store_explicit(&b->bold, j->stance.bold, memory_order_relaxed);
    }
    return in_doubt ? !bold : j->mean_yield >= YIELD_BEYOND_DOUBT;
}

void judge_round(thread_kernel *tk, const submission *all, double advance, double settled)
{
    judge *j = &tk->judge;
    while (j->oldest != j->current && j->batches[j->oldest].last_time < settled)
        close_oldest(tk);
    j->blocked_since = 0;
    if (isfinite(advance))
        j->mean_advance += (advance - j->mean_advance) / 16;
    j->mean_yield += (all->yield - j->mean_yield) / 16;
    j->cautious = is_caution_better(tk, all->committed);
}
