#include "thread_kernel/tuning/tuner.h"

#include "thread_kernel/tuning/resizing.h"

#include <unistd.h>

typedef struct tuner {
    governor governor;
    governed_thread *governed;
    effort *at_start, *efforts; /* by thread: when the period began, and since */
    bool fresh;                 /* no period has begun since the last migration */
    double began, gvt;          /* by thread 0's meter; global time then */
    double last_gvt;            /* after the last round */
    uint64_t round, committed, yield;

    /* A thread for each group: with all threads at work; before the last move; a proposal. */
    uint16_t *homes, *previous, *proposed;
    group_loads loads;
    bool rearranged;
    double promised, migrating;
} tuner;

static size_t owners_size(const world *w)
{
    return world_groups(w) * sizeof(uint16_t);
}

/* Threads that take turns on a CPU cannot tell their work from their wait. */
static bool lps_may_move(const thread_kernel *tk)
{
    const world *w = tk->context.world;
    return w->threads > 1 && w->settings.balance == HPSK_BALANCE_ON && !tk->shared->crowded;
}

static void hand_out_allowances(const thread_kernel *tk)
{
    const tuner *t = tk->tuner;
    unsigned threads = MAX(tk->shared->active, t->governor.decisions.threads);
    for (unsigned i = 0; i < threads; i++)
        PREFETCH_SHARED(&tk->shared->mailboxes[i].window, 1);
    for (unsigned i = 0; i < threads; i++) {
        const allowance *a = &t->governed[i].allowance;
        mailbox *box = &tk->shared->mailboxes[i];
        atomic_store_explicit(&box->window, a->window, memory_order_relaxed);
        atomic_store_explicit(&box->interval_factor, a->interval_factor, memory_order_relaxed);
        atomic_store_explicit(&box->undoing_ratio, a->undoing_ratio, memory_order_relaxed);
        atomic_store_explicit(&box->survey_stride, t->governor.decisions.survey_stride,
                              memory_order_relaxed);
    }
}

/* With no lookahead at all, a round would give each thread one event. */
static mandate mandate_for(const thread_kernel *tk)
{
    const world *w = tk->context.world;
    hpsk_sync sync = w->settings.sync;
    bool may_park = lps_may_move(tk) && w->ranks == 1;
    unsigned spare = may_park ? w->threads - (unsigned)MIN(w->model.lps, w->threads) : 0;
    return (mandate){.threads = w->threads,
                     .chooses_mode = sync == HPSK_SYNC_ADAPTIVE && w->rank == 0,
                     .chooses_threads = lps_may_move(tk) && w->rank == 0,
                     .places = lps_may_move(tk),
                     .other_ranks = w->ranks > 1,
                     .speculates = sync == HPSK_SYNC_ADAPTIVE ? w->lookahead == 0
                                                              : sync != HPSK_SYNC_CONSERVATIVE,
                     .groups = world_groups(w),
                     .entries = world_groups(w) + w->model.link_count,
                     .crowded = tk->shared->crowded,
                     .chooses_refresh = !tk->shared->crowded && w->rank == 0,
                     .own_cache = fmax((double)sysconf(_SC_LEVEL2_CACHE_SIZE), 0),
                     .spare_threads = spare};
}

void tuner_init(thread_kernel *tk)
{
    const world *w = tk->context.world;
    memory_account *account = &tk->context.account;
    tk->meter = meter_make();
    tk->byte_allowance = w->budget.limit / 8 / w->threads;
    judge_init(&tk->judge, w->settings.judge);
    if (tk->context.thread != 0)
        return;
    tuner *t = tk->tuner = memory_need_zeroed(account, sizeof(tuner));
    t->fresh = true;
    t->governed = memory_need(account, w->threads * sizeof *t->governed);
    t->at_start = memory_need_zeroed(account, 2 * sizeof(effort) * w->threads);
    t->efforts = t->at_start + w->threads;
    governor_init(&t->governor, mandate_for(tk), t->governed);
    hand_out_allowances(tk);
}

void tuner_destroy(thread_kernel *tk)
{
    const world *w = tk->context.world;
    memory_account *account = &tk->context.account;
    memory_release(account, tk->survey.samples, SURVEY_SAMPLES * sizeof(event_sample));
    tuner *t = tk->tuner;
    if (!t)
        return;
    memory_release(account, t->governed, w->threads * sizeof *t->governed);
    memory_release(account, t->at_start, 2 * sizeof(effort) * w->threads);
    memory_release(account, t->homes, 3 * owners_size(w));
    memory_release(account, t->loads.weights, t->loads.groups * sizeof(float));
    memory_release(account, t, sizeof *t);
}

void tuner_announce(const thread_kernel *tk, submission *mine)
{
    if (!tk->tuner || tk->context.world->rank != 0)
        return;
    const decisions *d = &tk->tuner->governor.decisions;
    mine->flags |= d->speculate ? ROUND_SPECULATE : 0;
    bool restless = tk->context.world->settings.balance == HPSK_BALANCE_RESTLESS;
    mine->flags |= (restless ? tk->eets.submitted % 4 == 0 : d->refresh) ? ROUND_REFRESH : 0;
    mine->threads = (uint16_t)d->threads;
}

static void take_allowance(thread_kernel *tk)
{
    const mailbox *box = &tk->shared->mailboxes[tk->context.thread];

    tk->allowance = (allowance){atomic_load_explicit(&box->window, memory_order_relaxed),
                                atomic_load_explicit(&box->interval_factor, memory_order_relaxed),
                                atomic_load_explicit(&box->undoing_ratio, memory_order_relaxed)};
    if (tk->judge.kind == HPSK_JUDGE_NETWORK &&
        tk->context.world->settings.sync == HPSK_SYNC_ADAPTIVE)
        tk->allowance.window = LARGEST_WINDOW; /* the network limits speculation instead */
    unsigned stride = atomic_load_explicit(&box->survey_stride, memory_order_relaxed);
    if (stride > 0 && tk->survey.stride == 0) {
        tk->survey.taken = 0;
        if (!tk->survey.samples)
            tk->survey.samples =
                memory_try(&tk->context.account, SURVEY_SAMPLES * sizeof(event_sample));
    }
    tk->survey.stride = tk->survey.samples ? stride : 0;
}

static const effort *submitted_effort(const thread_kernel *tk, unsigned thread)
{
    return &tk->shared->mailboxes[thread].efforts[tk->eets.adopted % 2];
}

/* Threads submit at different moments, so each one's period is a little longer or shorter. */
static effort effort_since(const effort *then, const effort *now, double seconds)
{
    double own = effort_seconds(now) - effort_seconds(then);
    double scale = own > 0 ? seconds / own : 0;
    effort part = *now;
    for (int kind = 0; kind < COST_KINDS; kind++)
        part.seconds[kind] = scale * (now->seconds[kind] - then->seconds[kind]);
    for (int kind = 0; kind < COUNT_KINDS; kind++)
        part.counts[kind] = scale * (now->counts[kind] - then->counts[kind]);
    return part;
}

static void review_period(thread_kernel *tk, const submission *all)
{
    tuner *t = tk->tuner;
    double now = effort_seconds(submitted_effort(tk, 0));
    t->yield += all->yield;
    double advance = tk->gvt.time - t->last_gvt;
    t->last_gvt = tk->gvt.time;
    if (!t->fresh && !governor_is_due(now - t->began, tk->eets.adopted - t->round, advance))
        return;
    LINES_CROSS((tk->shared->active - 1) * (sizeof(effort) / CACHE_LINE + 1));
    for (unsigned i = 0; i < tk->shared->active; i++) {
        t->efforts[i] = effort_since(&t->at_start[i], submitted_effort(tk, i), now - t->began);
        t->at_start[i] = *submitted_effort(tk, i);
    }
    if (!t->fresh && all->committed >= t->committed) {
        governor_review(&t->governor,
                        &(measurements){now - t->began, (double)(tk->eets.adopted - t->round),
                                        (double)(all->committed - t->committed),
                                        MAX(tk->gvt.time - t->gvt, 0), (double)t->yield, t->efforts,
                                        tk->short_of_memory, tk->limit.time - tk->gvt.time});
        hand_out_allowances(tk);
    }
    t->fresh = false;
    t->began = now;
    t->gvt = tk->gvt.time;
    t->round = tk->eets.adopted;
    t->committed = all->committed;
    t->yield = 0;
}

bool tuner_after_round(thread_kernel *tk, const submission *all)
{
    const world *w = tk->context.world;
    take_allowance(tk);
    tuner *t = tk->tuner;
    if (!t || tk->stage != STAGE_RUNNING)
        return false;
    if (w->rank != 0)
        governor_follow(&t->governor, tk->speculates, lps_may_move(tk) ? all->threads : w->threads);
    if (t->governor.decisions.move == MOVE_NOTHING)
        review_period(tk, all);
    if (w->settings.balance == HPSK_BALANCE_RESTLESS)
        return w->threads > 1 && scramble(tk->eets.adopted) % 4 == 0;
    return t->governor.decisions.move != MOVE_NOTHING;
}

/* Each thread's samples stand for its load. One sample can be an interruption, so none weighs
 * much. */
static size_t weigh_samples(const thread_kernel *leader, unsigned thread, event_sample *weighed)
{
    const governor *g = &leader->tuner->governor;
    const thread_kernel *tk = leader->shared->mailboxes[thread].kernel;
    const uint16_t *owner = leader->context.directory.owner;
    size_t count = MIN(tk->survey.taken, SURVEY_SAMPLES);
    double timed = 0;
    for (size_t i = 0; i < count; i++)
        timed += tk->survey.samples[i].work;
    float heaviest = (float)(timed / sqrt((double)count) / 2);
    double crossing = g->decisions.crossing_seconds / 2 * g->threads[thread].events / (double)count;
    double load = g->threads[thread].load - (thread == 0 ? g->recent.seconds[COST_FORWARDING] : 0);
    double work = load;
    timed = 0;
    for (size_t i = 0; i < count; i++) {
        weighed[i] = tk->survey.samples[i];
        timed += weighed[i].work = MIN(weighed[i].work, heaviest);
        work -= owner[weighed[i].from] != owner[weighed[i].to] ? 2 * crossing : 0;
    }
    for (size_t i = 0; i < count; i++) {
        weighed[i].work *= (float)(MAX(work, load / 4) / timed);
        weighed[i].crossing = (float)crossing;
    }
    return timed > 0 ? count : 0;
}

static double propose_placement(thread_kernel *leader)
{
    const world *w = leader->context.world;
    memory_account *account = &leader->context.account;
    survey_result s = {.owner = w->directory.owner,
                       .groups = world_groups(w),
                       .threads = leader->shared->active,
                       .forwarding = leader->tuner->governor.recent.seconds[COST_FORWARDING]};
    size_t size = s.threads * sizeof(event_sample) * SURVEY_SAMPLES;
    event_sample *samples = memory_try(account, size);
    if (!samples)
        return 0;
    for (unsigned i = 0; i < s.threads; i++)
        s.sample_count += weigh_samples(leader, i, samples + s.sample_count);
    s.samples = samples;
    resizing_take_survey(&leader->tuner->loads, &s);
    double promised = placement_propose(&s, leader->tuner->proposed, account);
    memory_release(account, samples, size);
    /* Both the old placement and the new were weighed with noise. */
    return promised >= 2 * NOISE ? promised : 0;
}

static void propose_resizing(thread_kernel *leader, unsigned threads)
{
    const world *w = leader->context.world;
    tuner *t = leader->tuner;
    double loads[HPSK_MAX_THREADS];
    for (unsigned i = 0; i < leader->shared->active; i++)
        loads[i] = t->governed[i].useful;
    resizing_take_loads(&t->loads, w->directory.owner, loads, leader->shared->active);
    resizing_propose(&t->loads, t->homes, threads, t->proposed);
    if (threads == w->threads)
        resizing_prefer(&t->loads, t->homes, t->proposed);
}

static void propose_parking(thread_kernel *leader, unsigned threads)
{
    const world *w = leader->context.world;
    for (size_t group = 0; group < world_groups(w); group++)
        leader->tuner->proposed[group] = (uint16_t)(w->directory.owner[group] % threads);
}

static unsigned propose_at_random(thread_kernel *leader)
{
    const world *w = leader->context.world;
    random_stream dice = random_seeded(leader->eets.adopted, w->rank);
    unsigned active =
        random_next(&dice) % 2 ? w->threads : 1 + (unsigned)(random_next(&dice) % w->threads);
    for (size_t group = 0; group < world_groups(w); group++) {
        bool stays = w->directory.owner[group] < active && random_next(&dice) % 4 != 0;
        leader->tuner->proposed[group] =
            (uint16_t)(stays ? w->directory.owner[group] : random_next(&dice) % active);
    }
    return active;
}

static bool adopt_proposal(thread_kernel *leader, unsigned active)
{
    const directory *d = &leader->context.directory;
    tuner *t = leader->tuner;
    bool any = false;
    leader->shared->active = active;
    for (size_t group = 0; group < world_groups(leader->context.world); group++) {
        t->previous[group] = d->owner[group];
        if (d->owner[group] == t->proposed[group])
            continue;
        any = leader->shared->mailboxes[d->owner[group]].gives = true;
        d->owner[group] = t->proposed[group];
        if (group < d->groups)
            leader->context.counts.migrated +=
                directory_group_start(d, group + 1) - directory_group_start(d, group);
    }
    return any;
}

bool tuner_rearrange(thread_kernel *leader)
{
    const world *w = leader->context.world;
    tuner *t = leader->tuner;
    const decisions *d = &t->governor.decisions;
    if (!t->homes) {
        t->homes = memory_need(&leader->context.account, 3 * owners_size(w));
        t->previous = t->homes + world_groups(w);
        t->proposed = t->previous + world_groups(w);
        t->loads = (group_loads){
            memory_need_zeroed(&leader->context.account, world_groups(w) * sizeof(float)),
            world_groups(w)};
    }
    if (w->settings.balance == HPSK_BALANCE_RESTLESS)
        return adopt_proposal(leader, propose_at_random(leader));
    t->rearranged = d->move != MOVE_NOTHING;
    double began = wall_seconds();
    t->promised = d->move == MOVE_PLACE ? propose_placement(leader) : 0;
    double planning = wall_seconds() - began;
    t->migrating += planning;
    governor_planned(&t->governor, planning);
    if (leader->shared->active == w->threads && d->move != MOVE_BACK)
        memcpy(t->homes, w->directory.owner, owners_size(w));
    if (d->move == MOVE_RESIZE)
        propose_resizing(leader, d->threads);
    else if (d->move == MOVE_PARK)
        propose_parking(leader, d->threads);
    else if (d->move == MOVE_BACK)
        memcpy(t->proposed, t->previous, owners_size(w));
    else if (t->promised == 0)
        return false;
    return adopt_proposal(leader, d->threads);
}

void tuner_after_migration(thread_kernel *leader)
{
    tuner *t = leader->tuner;
    double seconds = leader->meter.effort.seconds[COST_MIGRATING];
    if (t->rearranged)
        governor_moved(&t->governor, seconds - t->migrating, t->promised);
    t->migrating = seconds;
    t->rearranged = false;
    t->fresh = true;
}
