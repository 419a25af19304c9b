#include "thread_kernel/tuning/tuner.h"

#include "thread_kernel/tuning/governor.h"
#include "thread_kernel/tuning/mover.h"

#define SPECULATION_PARTS 8 /* uncommitted events may hold one part of the memory limit. Guess */
#define RESTLESS_ROUNDS 4   /* between shuffles, on average. For tests */

typedef struct tuner {
    governor *governor;
    effort *at_start, *efforts; /* by thread: when the period began, and since */
    bool in_period;             /* one has begun since the last migration */
    round_facts first;          /* the round with which it began */
    double last_gvt;            /* after the last round */
    uint64_t safe_events;       /* in this period */
    double began;               /* the clock after the first round, if there is a log */

    mover mover;
    bool owes_report;
    move_report report;
    double migrating; /* seconds, in all migrations before this one */
} tuner;

/* Threads that take turns on a CPU cannot tell their work from their wait. */
static bool lps_may_move(const world *w, const shared_state *shared)
{
    return w->threads > 1 && w->settings.balance == HPSK_BALANCE_ON && !shared->crowded;
}

/* With no lookahead at all, a conservative round would give each thread one event. */
static governor_setup setup_for(const world *w, const shared_state *shared)
{
    hpsk_sync sync = w->settings.sync;
    bool may_move = lps_may_move(w, shared);
    unsigned spare = w->threads - (unsigned)MIN(w->model.lps, w->threads);
    return (governor_setup){.threads = w->threads,
                            .spare_threads = may_move && w->ranks == 1 ? spare : 0,
                            .chooses_mode = sync == HPSK_SYNC_ADAPTIVE && w->rank == 0,
                            .chooses_threads = may_move && w->rank == 0,
                            .places = may_move,
                            .speculates = sync == HPSK_SYNC_ADAPTIVE
                                              ? w->lookahead == 0
                                              : sync != HPSK_SYNC_CONSERVATIVE,
                            .other_ranks = w->ranks > 1,
                            .crowded = shared->crowded,
                            .groups = world_groups(w),
                            .entries = world_groups(w) + w->model.link_count,
                            .network_seconds = w->network_seconds};
}

static void hand_out_allowances(const governor *g, shared_state *shared)
{
    const decisions *d = governor_decisions(g);
    unsigned threads = MAX(shared->active, d->threads);
    for (unsigned i = 0; i < threads; i++)
        PREFETCH_SHARED(&shared->mailboxes[i].window, 1);
    for (unsigned i = 0; i < threads; i++) {
        const allowance *a = governor_allowance(g, i);
        mailbox *box = &shared->mailboxes[i];
        atomic_store_explicit(&box->window, a->window, memory_order_relaxed);
        atomic_store_explicit(&box->interval_factor, a->interval_factor, memory_order_relaxed);
        atomic_store_explicit(&box->undoing_ratio, a->undoing_ratio, memory_order_relaxed);
        atomic_store_explicit(&box->survey_stride, d->survey_stride, memory_order_relaxed);
    }
}

static void take_allowance(tuning *own, const mailbox *box, memory_account *account)
{
    own->allowance = (allowance){atomic_load_explicit(&box->window, memory_order_relaxed),
                                 atomic_load_explicit(&box->interval_factor, memory_order_relaxed),
                                 atomic_load_explicit(&box->undoing_ratio, memory_order_relaxed)};
    survey_state *survey = &own->survey;
    unsigned stride = atomic_load_explicit(&box->survey_stride, memory_order_relaxed);
    if (stride > 0 && survey->stride == 0) {
        survey->taken = 0;
        if (!survey->samples)
            survey->samples = memory_try(account, SURVEY_SAMPLES * sizeof(event_sample));
    }
    survey->stride = survey->samples ? stride : 0;
}

void tuner_init(tuning *own, context *c, shared_state *shared)
{
    const world *w = c->world;
    own->byte_allowance = w->budget.limit / SPECULATION_PARTS / w->threads;
    shared->mailboxes[c->thread].survey = &own->survey;
    if (c->thread != 0)
        return;
    tuner *t = own->tuner = memory_need_zeroed(&c->account, sizeof(tuner));
    t->at_start = memory_need_zeroed(&c->account, w->threads * sizeof(effort));
    t->efforts = memory_need_zeroed(&c->account, w->threads * sizeof(effort));
    governor_setup setup = setup_for(w, shared);
    t->governor = governor_create(&setup, &c->account);
    if (w->explaining)
        governor_keep_log(t->governor,
                          own->log = memory_need_zeroed(&c->account, sizeof *own->log));
    hand_out_allowances(t->governor, shared);
}

void tuner_destroy(tuning *own, context *c)
{
    memory_release(&c->account, own->survey.samples, SURVEY_SAMPLES * sizeof(event_sample));
    tuner *t = own->tuner;
    if (!t)
        return;
    governor_destroy(t->governor, &c->account);
    memory_release(&c->account, own->log, sizeof *own->log);
    mover_destroy(&t->mover, c);
    memory_release(&c->account, t->at_start, c->world->threads * sizeof(effort));
    memory_release(&c->account, t->efforts, c->world->threads * sizeof(effort));
    memory_release(&c->account, t, sizeof *t);
}

void tuner_announce(const tuning *own, const context *c, submission *mine)
{
    if (!own->tuner || c->world->rank != 0)
        return;
    const decisions *d = governor_decisions(own->tuner->governor);
    mine->flags |= d->speculate ? ROUND_SPECULATE : 0;
    mine->threads = (uint16_t)d->threads;
}

/* Threads submit at different moments, so each one's period is a little longer or shorter. */
static effort effort_since(const effort *then, const effort *now, double seconds)
{
    double scale = ratio(seconds, effort_seconds(now) - effort_seconds(then));
    effort part = *now;
    for (int kind = 0; kind < COST_KINDS; kind++)
        part.seconds[kind] = scale * (now->seconds[kind] - then->seconds[kind]);
    for (int kind = 0; kind < COUNT_KINDS; kind++)
        part.counts[kind] = scale * (now->counts[kind] - then->counts[kind]);
    return part;
}

static const effort *submitted_effort(const shared_state *shared, unsigned thread, uint64_t round)
{
    return &shared->mailboxes[thread].efforts[round % 2];
}

/* Makes the period look as it would have without the observer. The time for which all the others
 * waited is struck out. For the rest, thread 0 would have waited; those seconds are returned. */
static double discount_observing(tuner *t, const shared_state *shared, const round_facts *round)
{
    double observing = round->observing_seconds - t->first.observing_seconds;
    double waited = observing;
    if (observing == 0)
        return 0;
    for (unsigned i = 1; i < shared->active; i++)
        waited = MIN(waited, submitted_effort(shared, i, round->number)->seconds[COST_IDLE] -
                                 t->at_start[i].seconds[COST_IDLE]);
    for (unsigned i = 1; i < shared->active; i++)
        t->at_start[i].seconds[COST_IDLE] += waited;
    t->at_start[0].seconds[COST_IDLE] -= observing - waited;
    return observing - waited;
}

static void review_period(tuner *t, shared_state *shared, const round_facts *round)
{
    double seconds =
        effort_seconds(submitted_effort(shared, 0, round->number)) - effort_seconds(t->at_start);
    uint64_t rounds = round->number - t->first.number;
    double advance = round->gvt - t->last_gvt;
    t->last_gvt = round->gvt;
    t->safe_events += round->safe_events;
    if (t->in_period && !governor_is_due(seconds, rounds, advance))
        return;
    seconds += discount_observing(t, shared, round);
    LINES_CROSS((shared->active - 1) * (sizeof(effort) / CACHE_LINE + 1));
    for (unsigned i = 0; i < shared->active; i++) {
        const effort *now = submitted_effort(shared, i, round->number);
        t->efforts[i] = effort_since(&t->at_start[i], now, seconds);
        t->at_start[i] = *now;
    }
    if (t->in_period && round->committed >= t->first.committed) {
        governor_review(t->governor, &(measurements){.seconds = seconds,
                                                     .rounds = (double)rounds,
                                                     .committed = (double)(round->committed -
                                                                           t->first.committed),
                                                     .advance = MAX(round->gvt - t->first.gvt, 0),
                                                     .safe_events = (double)t->safe_events,
                                                     .efforts = t->efforts,
                                                     .short_of_memory = round->short_of_memory,
                                                     .time_left = round->end_time - round->gvt});
        hand_out_allowances(t->governor, shared);
    }
    t->in_period = true;
    t->first = *round;
    t->safe_events = 0;
}

static void date_log(tuner *t, decision_log *log, double gvt)
{
    double now = wall_seconds();
    if (t->began == 0)
        t->began = now;
    log->now = (moment){now - t->began, gvt};
}

bool tuner_after_round(tuning *own, context *c, shared_state *shared, const round_facts *round)
{
    const world *w = c->world;
    take_allowance(own, &shared->mailboxes[c->thread], &c->account);
    tuner *t = own->tuner;
    if (!t || !round->running)
        return false;
    const decisions *d = governor_decisions(t->governor);
    if (own->log)
        date_log(t, own->log, round->gvt);
    if (w->rank != 0)
        governor_follow(t->governor, round->speculates,
                        lps_may_move(w, shared) ? round->threads : w->threads);
    if (d->move == MOVE_NOTHING)
        review_period(t, shared, round);
    if (w->settings.balance == HPSK_BALANCE_RESTLESS)
        return w->threads > 1 && scramble(round->number) % RESTLESS_ROUNDS == 0;
    return d->move != MOVE_NOTHING;
}

bool tuner_rearrange(tuning *own, context *leader, shared_state *shared, uint64_t round)
{
    tuner *t = own->tuner;
    if (leader->world->settings.balance == HPSK_BALANCE_RESTLESS)
        return mover_shuffle(&t->mover, leader, shared, round);
    const decisions *d = governor_decisions(t->governor);
    t->owes_report = d->move != MOVE_NOTHING;
    return mover_carry_out(&t->mover, leader, shared, d, governor_costs(t->governor), &t->report);
}

void tuner_after_migration(tuning *own, const effort *so_far)
{
    tuner *t = own->tuner;
    t->report.seconds = so_far->seconds[COST_MIGRATING] - t->migrating - t->report.planning_seconds;
    if (t->owes_report)
        governor_moved(t->governor, &t->report);
    t->migrating = so_far->seconds[COST_MIGRATING];
    t->owes_report = false;
    t->in_period = false;
}
