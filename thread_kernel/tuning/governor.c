#include "thread_kernel/tuning/governor.h"

#include "thread_kernel/tuning/costs.h"

#include <math.h>

#define PERIOD_ROUNDS 4
#define LONGEST_PERIOD 0.1 /* seconds, if global time stands still */

#define LONGEST_TRIAL 12 /* periods */

/* A change that lost is tried again after this many times its cost, or more if it keeps losing.
 * All kinds of change share that allowance. */
#define RETRY (CHANGE_KINDS / (2 * NOISE))

#define FIRST_WINDOW 256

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

/* ---- Rates ---- */

/* New memory and first images are an investment, which later periods will not pay again. */
static double cold_seconds(const governor *g, const measurements *m)
{
    double cold = 0;
    for (unsigned i = 0; i < g->decisions.threads; i++)
        cold += MAX(m->efforts[i].seconds[COST_FIRST_SAVING], m->efforts[i].counts[COUNT_FAULTING]);
    return cold;
}

static double warm_rate(const governor *g, const measurements *m)
{
    return ratio(m->committed,
                 MAX(m->seconds - cold_seconds(g, m) / g->decisions.threads, m->seconds / 4));
}

static void add_rate(rate_series *s, double rate, double kept)
{
    *s =
        (rate_series){kept * s->periods + 1, kept * s->sum + rate, kept * s->squares + rate * rate};
}

static double mean_rate(const rate_series *s)
{
    return ratio(s->sum, s->periods);
}

/* The square of the mean's standard error. */
static double uncertainty(const rate_series *s)
{
    double variance = ratio(s->squares, s->periods) - mean_rate(s) * mean_rate(s);
    return MAX(variance, 0) / MAX(s->periods - 1, 1);
}

/* A queue tells its size only roughly, so changes of less than a window do not count. */
static climate climate_now(const governor *g)
{
    const effort *r = &g->recent;
    return (climate){mean_rate(&g->incumbent),
                     ratio(r->counts[COUNT_EVENTS] - r->counts[COUNT_UNDONE], g->recent_advance),
                     r->pending + FIRST_WINDOW};
}

static bool differ(double a, double b)
{
    return a > 2 * b || b > 2 * a;
}

/* ---- Trials ---- */

static void begin_afresh(governor *g)
{
    g->settling = true;
    g->recent = (effort){.pending = g->recent.pending, .state_bytes = g->recent.state_bytes};
    g->recent_rounds = g->recent_yield = g->recent_advance = 0;
    for (unsigned i = 0; i < g->mandate.threads; i++)
        g->threads[i].load = g->threads[i].events = 0;
}

static void begin_trial(governor *g, change c)
{
    g->trial = (__typeof__(g->trial)){c, g->decisions, climate_now(g)};
    g->trial.worth = costs_worth(g, c);
    g->options[c].gain_then = g->options[c].gain;
    g->trial.state_bytes = g->recent.state_bytes;
    if (c == CHANGE_BALANCE || c == CHANGE_REGROUP) {
        double events = g->recent.counts[COUNT_EVENTS] / g->decisions.threads /
                        MAX(g->incumbent.periods, 1) * MEMORY / 2;
        g->decisions.survey_stride = (unsigned)MIN(events / SURVEY_SAMPLES + 1, SURVEY_SAMPLES);
        g->stage = GOVERNOR_SURVEYING;
        return;
    }
    if (g->decisions.threads == 1)
        g->local_event_seconds = event_seconds(&g->recent);
    g->decisions.speculate ^= c == CHANGE_MODE;
    g->decisions.threads = costs_threads_after(g, c);
    g->decisions.move = c == CHANGE_MODE ? MOVE_NOTHING : MOVE_RESIZE;
    g->stage = GOVERNOR_TRYING;
    begin_afresh(g);
}

static void book_trial(governor *g, change c, bool won, double cost)
{
    option *o = &g->options[c];
    *o = (option){.cost = cost,
                  .defeats = won ? 0 : o->defeats + 1,
                  .climate = g->trial.climate,
                  .gain_then = o->gain_then};
}

static void end_trial(governor *g, bool won)
{
    change c = g->trial.change;
    double lost = g->trial.seconds - ratio(g->trial.committed, mean_rate(&g->incumbent));
    bool moved = c != CHANGE_MODE && (c < CHANGE_BALANCE || g->trial.promised > 0);
    book_trial(g, c, won, won ? 0 : MAX(lost, 0) + (moved ? costs_of_migration(g) : 0));
    if (c >= CHANGE_BALANCE) {
        g->options[c == CHANGE_BALANCE ? CHANGE_REGROUP : CHANGE_BALANCE].regret = 0;
        for (unsigned i = 0; i < g->mandate.threads; i++)
            g->threads[i].excess = 0;
    }
    if (g->decisions.threads == 1)
        g->local_event_seconds = event_seconds(&g->recent);
    g->stage = GOVERNOR_STEADY;
    if (won) {
        /* The way back has just lost, by as much as this has won. */
        change back = c == CHANGE_FEWER ? CHANGE_MORE : c == CHANGE_MORE ? CHANGE_FEWER : c;
        double margin = 1 - mean_rate(&g->incumbent) / mean_rate(&g->trial.rates);
        g->incumbent = g->trial.rates;
        g->trial.climate = climate_now(g);
        g->options[back].gain_then = 1;
        g->options[back].defeats = 0;
        if (c < CHANGE_BALANCE)
            book_trial(g, back, false, margin * PERIOD_SECONDS / 2);
    } else if (moved || c == CHANGE_MODE) {
        g->decisions = g->trial.before;
        g->decisions.move = moved ? MOVE_BACK : MOVE_NOTHING;
        begin_afresh(g);
    }
}

static bool is_taking_first_images(const governor *g)
{
    return g->decisions.speculate &&
           g->recent.seconds[COST_FIRST_SAVING] > g->recent.seconds[COST_EVENTS];
}

/* Images that take no longer than a trial are not worth a thought. */
static bool images_cost_more_than(const governor *g, double worth)
{
    return costs_of_first_images(g) > MAX(worth, SHORTEST_TRIAL * PERIOD_SECONDS);
}

/* Once the first images have shown their cost, speculation stops if the rest of the run could not
 * repay the others. A run that began with it knows no gain yet, and so stops to measure one. */
static bool give_up_images(governor *g)
{
    if (!g->mandate.chooses_mode || !is_taking_first_images(g))
        return false;
    change c = g->trial.change;
    if (g->stage == GOVERNOR_TRYING && (c == CHANGE_MODE || c == CHANGE_MORE) &&
        images_cost_more_than(g, g->trial.worth)) {
        g->trial.before.speculate &= g->trial.before.threads > 1 || g->mandate.other_ranks;
        end_trial(g, false);
        return true;
    }
    if (g->stage != GOVERNOR_STEADY || g->modes_compared ||
        !images_cost_more_than(g, g->seconds_left / DOUBT))
        return false;
    g->decisions.speculate = false;
    g->incumbent = (rate_series){0};
    begin_afresh(g);
    return true;
}

/* More threads may want the other mode. Returns whether that is now on trial. */
static bool try_other_mode(governor *g, double shortfall)
{
    double rate = mean_rate(&g->trial.rates);
    if (g->trial.change != CHANGE_MORE || !g->mandate.chooses_mode)
        return false;
    if (g->trial.first_rate > 0 || (g->options[CHANGE_MORE].defeats > 1 && g->modes_compared) ||
        costs_mode_gain(g) < MIN(shortfall, 0.25) ||
        (!g->decisions.speculate && images_cost_more_than(g, g->trial.worth))) {
        /* One thread has no mode, so it can keep the better one for the next trial. */
        if (g->trial.before.threads == 1 && !g->mandate.other_ranks)
            g->trial.before.speculate = g->decisions.speculate != (rate < g->trial.first_rate);
        return false;
    }
    g->trial.first_rate = rate + 1;
    g->trial.periods = 0;
    g->trial.rates = (rate_series){0};
    g->decisions.speculate ^= true;
    begin_afresh(g);
    return true;
}

/* A trial goes on until its rate is clearly another, and while that is still rising: caches warm.
 */
static void continue_trial(governor *g, double rate)
{
    rate_series *rates = &g->trial.rates;
    bool warming = rate > MAX(mean_rate(rates), g->last_rate) * (1 + 4 * NOISE);
    bool last = ++g->trial.periods >= LONGEST_TRIAL;
    add_rate(rates, rate, warming && g->trial.periods <= 3 ? 0 : 1);
    /* A placement has its survey to speak for it. */
    double to_beat = mean_rate(&g->incumbent) * (1 - MIN(g->trial.promised, NOISE));
    double lead = mean_rate(rates) - to_beat;
    double share = ratio(mean_rate(rates), to_beat);
    /* A few periods may agree by chance, so they are taken to vary as the incumbent's do. */
    double borrowed =
        uncertainty(&g->incumbent) * g->incumbent.periods / rates->periods * share * share;
    bool clear =
        lead * lead > 4 * (MAX(uncertainty(rates), borrowed) + uncertainty(&g->incumbent)) &&
        (g->trial.periods > 1 || share < 0.5);
    if (!(last || (clear && (lead > 0 || !warming))) || (lead <= 0 && try_other_mode(g, 1 - share)))
        return;
    g->modes_compared |= g->trial.change == CHANGE_MODE || g->trial.first_rate > 0;
    end_trial(g, lead > 0);
}

static void continue_survey(governor *g)
{
    double wanted =
        MIN(SURVEY_SAMPLES / 4.0, 16 * (double)g->mandate.groups / g->decisions.threads);
    if (++g->trial.periods < MEMORY / 2 || g->trial.events < wanted * g->decisions.threads)
        return;
    g->trial.periods = 0;
    g->decisions.survey_stride = 0;
    g->decisions.move = MOVE_PLACE;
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
    climate now = climate_now(g);
    bool changed = differ(now.rate, o->climate.rate) || differ(now.density, o->climate.density) ||
                   differ(now.pending, o->climate.pending) ||
                   o->gain > 2 * o->gain_then + 4 * NOISE;
    o->periods_changed = changed ? o->periods_changed + 1 : 0;
    if (o->periods_changed > MEMORY / 2)
        o->defeats = 0;
    /* A trial could not tell a gain from the swings of the rate, and would be won by chance. */
    bool hidden = c == CHANGE_MODE && o->gain * now.rate < sqrt(uncertainty(&g->incumbent));
    if (o->gain < NOISE || hidden)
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
    begin_trial(g, best);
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
    double rate = warm_rate(g, m);

    /* A cold period says little, unless the model never stops growing. */
    bool cold = cold_seconds(g, m) > 2 * NOISE * MAX(g->decisions.threads, 2) * m->seconds;
    costs_set_allowances(g, m, cold);
    bool passing = g->stage == GOVERNOR_TRYING && is_taking_first_images(g) &&
                   g->imaged < g->trial.state_bytes;
    g->cold_periods = cold && !passing ? g->cold_periods + 1 : g->cold_periods / 2;
    if (give_up_images(g))
        return;
    if (g->settling || (cold && g->cold_periods < 2 * MEMORY && g->stage != GOVERNOR_SURVEYING)) {
        g->settling = false;
    } else if (g->stage == GOVERNOR_TRYING) {
        continue_trial(g, rate);
    } else if (g->stage == GOVERNOR_SURVEYING) {
        continue_survey(g);
    } else {
        add_rate(&g->incumbent, rate, 1 - 1.0 / MEMORY);
        costs_estimate_gains(g, !m->short_of_memory);
        if (!g->decisions.speculate && images_cost_more_than(g, costs_worth(g, CHANGE_MODE)))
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
    g->decisions.move = MOVE_NOTHING;
    g->trial.seconds += seconds;
    /* A placement may move only a few LPs, so it and its undoing can show only that moving costs
     * more. */
    double each = seconds / (g->recent.pending + (double)g->mandate.entries);
    if (g->trial.change < CHANGE_BALANCE)
        g->seconds_per_entry = each;
    else if (!placing || promised > 0)
        g->seconds_per_entry = MAX(g->seconds_per_entry, each);
    if (!placing)
        return;
    g->trial.promised = promised;
    g->stage = GOVERNOR_TRYING;
    if (promised > 0)
        begin_afresh(g);
    else
        end_trial(g, false);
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
    begin_afresh(g);
}
