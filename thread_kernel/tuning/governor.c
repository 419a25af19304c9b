#include "thread_kernel/tuning/governor.h"

#include "thread_kernel/tuning/costs.h"
#include "thread_kernel/tuning/rates.h"
#include "thread_kernel/tuning/trial.h"

#include <math.h>

#define PERIOD_ROUNDS 4
#define LONGEST_PERIOD 0.1 /* seconds, if global time stands still */

/* A change that lost is tried again after this many times its cost, or more if it keeps losing.
 * All kinds of change share that allowance, and fewer and more threads count as one. */
#define RETRY ((CHANGE_KINDS - 1) / (2 * NOISE))

void governor_init(governor *g, mandate m, governed_thread *threads)
{
    *g = (governor){.mandate = m,
                    .decisions = {m.speculates, m.threads},
                    .threads = threads,
                    .period_seconds = PERIOD_SECONDS,
                    .seconds_per_entry = SECONDS_PER_ENTRY,
                    .seconds_per_byte = SECONDS_PER_BYTE};
    for (unsigned i = 0; i < m.threads; i++)
        threads[i] = (governed_thread){{FIRST_WINDOW, 1, 1}};
}

/* The parts of one time step differ in rate and in who works, so a period holds whole steps. */
bool governor_is_due(double seconds, uint64_t rounds, double advance)
{
    return seconds >= (advance > 0 ? PERIOD_SECONDS : LONGEST_PERIOD) && rounds >= PERIOD_ROUNDS;
}

static bool differ(double a, double b)
{
    return a > 2 * b || b > 2 * a;
}

/* Returns how far the change is past being worth a trial; under 1 if it is not. */
static double urge(governor *g, change c, double seconds)
{
    option *o = &g->options[c];
    double sure = MAX(o->sure_gain, 0);
    o->waited += seconds;
    o->regret += seconds * (sure + MAX(o->gain - sure, 0) / DOUBT);
    /* Threads that are slower by turns need no help, so only what lasts counts. */
    if (c == CHANGE_BALANCE) {
        o->regret = 0;
        for (unsigned i = 0; i < g->decisions.threads; i++)
            o->regret = MAX(o->regret, g->threads[i].excess);
    }
    climate now = rates_climate(g);
    bool changed = differ(now.rate, o->climate.rate) || differ(now.density, o->climate.density) ||
                   differ(now.pending, o->climate.pending) ||
                   o->gain > 2 * o->gain_then + 4 * NOISE;
    o->periods_changed = changed ? o->periods_changed + 1 : 0;
    if (o->periods_changed > MEMORY / 2)
        o->defeats = 0;
    /* A trial could not tell a gain from the swings of the rate, and would be won by chance. */
    bool hidden = c == CHANGE_MODE && o->gain * now.rate < sqrt(rates_uncertainty(&g->incumbent));
    if (o->gain < NOISE || hidden || o->gain * g->seconds_left < costs_of_trial(g, c))
        return 0;
    return o->defeats == 0 ? o->regret / costs_of_trial(g, c)
                           : o->waited / (RETRY * MIN(o->defeats, 4) * costs_of_trial(g, c));
}

/* Coming back from so few threads would take several trials. */
static bool is_a_leap(const governor *g)
{
    return g->fewer < g->decisions.threads / 2;
}

static void consider_changes(governor *g, const measurements *m)
{
    double urges[CHANGE_KINDS];
    change best = 0;
    for (change c = 0; c < CHANGE_KINDS; c++) {
        urges[c] = urge(g, c, m->seconds);
        best = urges[c] > urges[best] ? c : best;
    }
    if (urges[best] < 1 || g->incumbent.periods < 2.5)
        return;
    /* Before threads are given up, what else could put them to use gets its chance. */
    static const change remedies[] = {CHANGE_MODE, CHANGE_BALANCE};
    for (size_t i = 0; best == CHANGE_FEWER && i < COUNT_OF(remedies); i++) {
        const option *o = &g->options[remedies[i]];
        if (o->defeats == 0 && o->gain > MAX(g->options[best].sure_gain + 2 * NOISE, NOISE) &&
            o->waited >= g->options[best].waited &&
            (costs_of_trial(g, remedies[i]) <= costs_of_trial(g, best) || is_a_leap(g)))
            best = remedies[i];
    }
    trial_begin(g, best);
}

/* Threads that no LP was left for would only lengthen the rounds, so this needs no trial. If the
 * model creates LPs later, more threads are tried as usual. */
static bool park_spare_threads(governor *g)
{
    unsigned fewest = g->mandate.threads - g->mandate.spare_threads;
    unsigned kept = g->decisions.threads;
    while (kept > fewest && g->threads[kept - 1].events == 0)
        kept--;
    if (kept == g->decisions.threads)
        return false;
    g->decisions.threads = kept;
    g->decisions.move = MOVE_PARK;
    trial_begin_afresh(g);
    return true;
}

void governor_review(governor *g, const measurements *m)
{
    if (g->decisions.move != MOVE_NOTHING)
        return;
    g->trial.seconds += m->seconds;
    g->trial.committed += m->committed;
    for (unsigned i = 0; i < g->decisions.threads; i++)
        g->trial.events += m->efforts[i].counts[COUNT_EVENTS];
    costs_take_in(g, m);
    double rate = rates_when_warm(g, m);

    /* A cold period says little, unless the model never stops growing. */
    bool cold = rates_are_cold(g, m);
    costs_set_allowances(g, m, cold);
    bool passing = g->stage == GOVERNOR_TRYING && trial_takes_first_images(g) &&
                   g->imaged < g->trial.state_bytes;
    g->cold_periods = cold && !passing ? g->cold_periods + 1 : g->cold_periods / 2;
    if (trial_give_up_images(g) || trial_give_up_refreshing(g, m))
        return;
    if (g->settling || (cold && g->cold_periods < 2 * MEMORY && g->stage != GOVERNOR_SURVEYING)) {
        g->settling = false;
    } else if (g->stage == GOVERNOR_TRYING) {
        trial_continue(g, rate);
    } else if (g->stage == GOVERNOR_SURVEYING) {
        trial_continue_survey(g);
    } else if (!park_spare_threads(g)) {
        rates_add(&g->incumbent, rate, 1 - 1.0 / MEMORY);
        costs_estimate_gains(g, !m->short_of_memory);
        if (!g->decisions.speculate && trial_images_cost_more_than(g, costs_worth(g, CHANGE_MODE)))
            g->options[CHANGE_MODE].gain = 0;
        consider_changes(g, m);
    }
    g->last_rate = rate;
}

void governor_planned(governor *g, double seconds)
{
    g->trial.seconds += seconds;
}

void governor_moved(governor *g, double seconds, double promised)
{
    bool placing = g->decisions.move == MOVE_PLACE;
    bool parking = g->decisions.move == MOVE_PARK;
    g->decisions.move = MOVE_NOTHING;
    g->trial.seconds += seconds;
    for (unsigned i = 0; i < g->mandate.threads; i++)
        g->threads[i].useful = 0;
    if (parking)
        return;
    /* A placement may move only a few LPs, so it and its undoing can show only that moving costs
     * more. */
    if (g->trial.change < CHANGE_BALANCE ||
        ((!placing || promised > 0) && seconds > costs_of_migration(g)))
        costs_take_in_migration(g, seconds);
    if (!placing)
        return;
    g->trial.promised = promised;
    g->stage = GOVERNOR_TRYING;
    if (promised > 0)
        trial_begin_afresh(g);
    else
        trial_end(g, false);
}

void governor_follow(governor *g, bool speculate, unsigned threads)
{
    decisions *d = &g->decisions;
    if (speculate == d->speculate && threads == d->threads)
        return;
    bool resize = threads != d->threads || d->move == MOVE_RESIZE;
    *d = (decisions){speculate, threads, .move = resize ? MOVE_RESIZE : MOVE_NOTHING};
    g->stage = GOVERNOR_STEADY;
    g->incumbent = (rate_series){0};
    trial_begin_afresh(g);
}
