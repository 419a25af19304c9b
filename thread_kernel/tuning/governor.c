#include "thread_kernel/tuning/governor.h"

#include "thread_kernel/tuning/policies.h"
#include "thread_kernel/tuning/regret.h"

#define PERIOD_ROUNDS 4     /* at least. Guess */
#define LONGEST_PERIOD 0.1  /* seconds, if global time stands still. Guess */
#define INCUMBENT_PERIODS 8 /* that its rate looks back. Guess */
#define COLD_PATIENCE 16    /* cold periods, after which a model is taken to grow for ever. Guess */
#define PROMISE_CREDIT 0.03 /* the most by which a promised gain lowers the rate to beat. Guess */
#define RETURN_SECONDS 0.5e-3 /* for which a trial of the way back would lose the margin. Guess */

#define CANDIDATES (POLICIES * POLICY_OPTIONS)

/* The policies' states and the arrays by thread follow it in one block. */
struct governor {
    size_t size;
    decisions decisions;
    costs costs;
    allowances allowances;
    void *states[POLICIES];
    candidate candidates[CANDIDATES]; /* by policy, and then by option */

    rate_series incumbent;
    double last_rate;
    bool settling; /* the period after a change says little */
    unsigned cold_periods;

    enum { NO_TRIAL, PREPARING, COMPARING } stage;
    trial trial;
    candidate *tried;
    workload_shape shape; /* when the trial began, */
    double state_bytes;   /* likewise */
    double promised;      /* by its move */
    decision_log *log;    /* mostly NULL */
};

static size_t aligned(size_t size)
{
    return round_up(size, _Alignof(max_align_t));
}

governor *governor_create(const governor_setup *setup, memory_account *account)
{
    size_t by_thread = aligned(setup->threads * sizeof(thread_costs));
    size_t size = aligned(sizeof(governor)) + by_thread + setup->threads * sizeof(thread_allowance);
    for (size_t i = 0; i < POLICIES; i++)
        size += aligned(policies[i]->state_size);
    governor *g = memory_need_zeroed(account, size);
    char *next = (char *)g + aligned(sizeof *g);
    for (size_t i = 0; i < POLICIES; i++) {
        g->states[i] = next;
        next += aligned(policies[i]->state_size);
    }
    g->size = size;
    g->decisions = (decisions){.speculate = setup->speculates, .threads = setup->threads};
    g->costs = costs_make(setup, (void *)next);
    g->allowances = allowances_make((void *)(next + by_thread), setup->threads);
    return g;
}

void governor_destroy(governor *g, memory_account *account)
{
    if (g)
        memory_release(account, g, g->size);
}

void governor_keep_log(governor *g, decision_log *log)
{
    g->log = log;
}

const decisions *governor_decisions(const governor *g)
{
    return &g->decisions;
}

const allowance *governor_allowance(const governor *g, unsigned thread)
{
    return &g->allowances.by_thread[thread].allowance;
}

const costs *governor_costs(const governor *g)
{
    return &g->costs;
}

/* The parts of one time step differ in rate and in who works, so a period holds whole steps. */
bool governor_is_due(double seconds, uint64_t rounds, double advance)
{
    return seconds >= (advance > 0 ? PERIOD_SECONDS : LONGEST_PERIOD) && rounds >= PERIOD_ROUNDS;
}

static situation situation_of(const governor *g)
{
    return (situation){&g->costs, &g->incumbent, g->stage == NO_TRIAL ? NULL : &g->trial};
}

static void measure_afresh(governor *g)
{
    g->settling = true;
    costs_forget(&g->costs);
}

/* After a change that no trial has compared, the old rate says nothing. */
static void start_over(governor *g)
{
    g->stage = NO_TRIAL;
    g->incumbent = (rate_series){0};
    measure_afresh(g);
}

static void begin_comparing(governor *g)
{
    g->stage = COMPARING;
    g->trial.challenger = (challenger){0};
    measure_afresh(g);
}

static void begin_trial(governor *g, const situation *s, candidate *chosen)
{
    size_t index = (size_t)(chosen - g->candidates);
    const policy *p = policies[index / POLICY_OPTIONS];
    g->trial = (trial){.policy = p,
                       .option = (unsigned)(index % POLICY_OPTIONS),
                       .defeats = chosen->record.defeats,
                       .worth = regret_worth(g->candidates, CANDIDATES, chosen, &g->costs),
                       .before = g->decisions};
    g->tried = chosen;
    g->shape = regret_shape(s);
    g->state_bytes = g->costs.sum.state_bytes;
    g->promised = 0;
    p->change(g->states[index / POLICY_OPTIONS], s, g->trial.option, &g->decisions);
    decision_log_add(g->log, s,
                     (decision){.policy = p,
                                .option = g->trial.option,
                                .before = g->trial.before,
                                .after = g->decisions,
                                .gain = chosen->offer.gain,
                                .tried = true});
    allowances_pass_on(&g->allowances, g->trial.before.threads, g->decisions.threads);
    if (p->prepare)
        g->stage = PREPARING;
    else
        begin_comparing(g);
}

static candidate *other_option(const governor *g)
{
    return g->trial.option == 0 ? g->tried + 1 : g->tried - 1;
}

/* The way back has just lost, by as much as this has won. */
static void book_win(governor *g, const situation *s)
{
    double margin = 1 - rates_mean(&g->incumbent) / rates_mean(&g->trial.challenger.rates);
    g->incumbent = g->trial.challenger.rates;
    *g->tried = (candidate){.record.margin = margin, .shape = g->shape};
    if (g->trial.policy->opposed)
        *other_option(g) = (candidate){
            .record.defeats = 1, .lost = margin * RETURN_SECONDS, .shape = regret_shape(s)};
}

static void book_defeat(governor *g)
{
    const trial *t = &g->trial;
    double lost = MAX(t->seconds - ratio(t->committed, rates_mean(&g->incumbent)), 0);
    *g->tried = (candidate){.record.defeats = t->defeats + 1,
                            .lost = lost + (t->moved ? costs_of_migration(&g->costs) : 0),
                            .shape = g->shape,
                            .hope_failed = true,
                            .hoped_gain = g->tried->offer.gain};
}

static void end_trial(governor *g, trial_outcome outcome)
{
    situation s = situation_of(g);
    decision_log_conclude(g->log, &g->trial, &g->decisions, outcome);
    for (size_t i = 0; i < POLICIES; i++)
        policies[i]->conclude(g->states[i], &s, outcome, &g->decisions);
    if (outcome == TRIAL_WON)
        book_win(g, &s);
    else
        book_defeat(g);
    if (!g->trial.policy->opposed)
        other_option(g)->regret = 0;
    if (outcome != TRIAL_WON && g->stage == COMPARING)
        measure_afresh(g);
    g->stage = NO_TRIAL;
}

static bool gets_second_chance(governor *g, const situation *s, double shortfall)
{
    for (size_t i = 0; i < POLICIES; i++)
        if (policies[i]->second_chance &&
            policies[i]->second_chance(g->states[i], s, shortfall, &g->decisions))
            return true;
    return false;
}

static void compare(governor *g, const situation *s, double rate)
{
    double to_beat = rates_mean(&g->incumbent) * (1 - MIN(g->promised, PROMISE_CREDIT));
    if (!rates_suffice(&g->trial.challenger, rate, g->last_rate, &g->incumbent, to_beat))
        return;
    double reached = rates_mean(&g->trial.challenger.rates);
    if (reached > to_beat)
        end_trial(g, TRIAL_WON);
    else if (gets_second_chance(g, s, 1 - ratio(reached, to_beat)))
        begin_comparing(g);
    else
        end_trial(g, TRIAL_LOST);
}

static void consider_offers(governor *g, const situation *s, double seconds)
{
    for (size_t i = 0; i < POLICIES; i++) {
        candidate *own = &g->candidates[i * POLICY_OPTIONS];
        track_record records[POLICY_OPTIONS] = {own[0].record, own[1].record};
        offer offers[POLICY_OPTIONS] = {0};
        policies[i]->estimate(g->states[i], s, &g->decisions, records, offers);
        own[0].offer = offers[0];
        own[1].offer = offers[1];
    }
    candidate *chosen = regret_choose(g->candidates, CANDIDATES, s, seconds);
    if (chosen)
        begin_trial(g, s, chosen);
}

static bool is_overruled(governor *g, const situation *s)
{
    decisions before = g->decisions;
    for (size_t i = 0; i < POLICIES; i++) {
        if (!policies[i]->overrule || !policies[i]->overrule(g->states[i], s, &g->decisions))
            continue;
        if (!s->trial)
            decision_log_add(
                g->log, s,
                (decision){.policy = policies[i], .before = before, .after = g->decisions});
        return true;
    }
    return false;
}

static void take_in(governor *g, const measurements *m, bool cold)
{
    costs_take_in(&g->costs, m, &g->decisions);
    allowances_update(&g->allowances, &g->costs, m, g->decisions.speculate, cold);
    for (size_t i = 0; i < POLICIES; i++)
        if (policies[i]->observe)
            policies[i]->observe(g->states[i], &g->costs, m);
    g->trial.seconds += m->seconds;
    g->trial.committed += m->committed;
    for (unsigned i = 0; i < g->decisions.threads; i++)
        g->trial.events += m->efforts[i].counts[COUNT_EVENTS];

    /* A trial's first images come to an end, so they do not use up the patience. */
    bool passing = g->stage == COMPARING && g->decisions.speculate &&
                   costs_are_mostly_first_images(&g->costs) &&
                   g->costs.imaged_bytes < g->state_bytes;
    g->cold_periods = cold && !passing ? g->cold_periods + 1 : g->cold_periods / 2;
}

void governor_review(governor *g, const measurements *m)
{
    if (g->decisions.move != MOVE_NOTHING)
        return;
    period_rate period = rates_of_period(m, g->decisions.threads);
    take_in(g, m, period.cold);
    bool typical = !g->settling && !(period.cold && g->cold_periods < COLD_PATIENCE);
    g->settling = false;
    situation s = situation_of(g);
    s.steady = typical && g->stage == NO_TRIAL;
    s.short_of_memory = m->short_of_memory;

    if (is_overruled(g, &s)) {
        if (s.trial)
            end_trial(g, TRIAL_ABANDONED);
        else
            start_over(g);
    } else if (g->stage == PREPARING) {
        g->trial.policy->prepare(&s, &g->decisions);
    } else if (g->stage == COMPARING && typical) {
        compare(g, &s, period.rate);
    } else if (s.steady) {
        rates_add(&g->incumbent, period.rate, 1 - 1.0 / INCUMBENT_PERIODS);
        consider_offers(g, &s, m->seconds);
    }
    g->last_rate = period.rate;
}

void governor_moved(governor *g, const move_report *report)
{
    bool handed_over = g->decisions.move != MOVE_PARK && !report->declined;
    bool resized = g->decisions.move == MOVE_RESIZE || g->decisions.threads != g->costs.threads;
    g->decisions.move = MOVE_NOTHING;
    costs_forget_placement(&g->costs);
    if (handed_over)
        costs_take_in_move(&g->costs, report->seconds, resized);
    g->trial.seconds += report->seconds + report->planning_seconds;
    g->trial.moved = handed_over;
    if (g->stage != PREPARING)
        return;
    g->promised = report->promised;
    if (report->declined)
        end_trial(g, TRIAL_ABANDONED);
    else
        begin_comparing(g);
}

void governor_follow(governor *g, bool speculate, unsigned threads)
{
    decisions *d = &g->decisions;
    if (speculate == d->speculate && threads == d->threads)
        return;
    bool resize = threads != d->threads || d->move == MOVE_RESIZE;
    *d = (decisions){speculate, threads, .move = resize ? MOVE_RESIZE : MOVE_NOTHING};
    start_over(g);
}
