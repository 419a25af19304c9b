#include "thread_kernel/tuning/governor.h"

#include <math.h>

#define PERIOD_SECONDS 1e-3
#define PERIOD_ROUNDS 4
#define MEMORY 8         /* periods that running sums look back */
#define LONGEST_TRIAL 12 /* periods */

/* A gain that is only possible counts as this part of one that is sure. */
#define DOUBT 8

/* A change that lost is tried again after this many times its cost, or more if it keeps losing. */
#define RETRY 48

#define FIRST_WINDOW 256
#define SMALLEST_WINDOW 4

/* Guesses, until a migration and an image have been timed. */
#define SECONDS_PER_ENTRY 10e-9
#define SECONDS_PER_BYTE 5e-10

void governor_init(governor *g, mandate m, governed_thread *threads)
{
    *g = (governor){.mandate = m,
                    .decisions = {m.speculates, m.threads},
                    .threads = threads,
                    .seconds_per_entry = SECONDS_PER_ENTRY,
                    .seconds_per_byte = SECONDS_PER_BYTE};
    for (unsigned i = 0; i < m.threads; i++)
        threads[i] = (governed_thread){{FIRST_WINDOW, 1, 1}};
}

bool governor_is_due(double seconds, uint64_t rounds)
{
    return seconds >= PERIOD_SECONDS && rounds >= PERIOD_ROUNDS;
}

static double ratio(double above, double below)
{
    return below > 0 ? above / below : 0;
}

static void add_effort(effort *sum, const effort *part, double kept, double weight)
{
    for (int kind = 0; kind < COST_KINDS; kind++)
        sum->seconds[kind] = kept * sum->seconds[kind] + weight * part->seconds[kind];
    for (int kind = 0; kind < COUNT_KINDS; kind++)
        sum->counts[kind] = kept * sum->counts[kind] + weight * part->counts[kind];
}

static double event_seconds(const effort *e)
{
    return ratio(e->seconds[COST_EVENTS], e->counts[COUNT_EVENTS]);
}

/* In events that were undone, and in undoing them. */
static double wasted_seconds(const effort *e)
{
    return e->seconds[COST_UNDOING] + e->counts[COUNT_UNDONE] * event_seconds(e);
}

static double useful_seconds(const effort *e)
{
    return MAX(e->seconds[COST_EVENTS] - e->counts[COUNT_UNDONE] * event_seconds(e), 0);
}

/* ---- Allowances ---- */

/* Waste grows as the square of the window, and rounds and waiting fall as its inverse, so their sum
 * is least where waste is half of those. Waiting beyond the least idle thread's is for that thread,
 * and has no cure. */
static void weigh_window(governed_thread *t, double stalled_share)
{
    const effort *e = &t->unweighed;
    double window = (double)t->allowance.window;
    if (e->counts[COUNT_SPECULATED] < 2 * window)
        return;
    /* The last events of a window are undone twice as often as the mean, and those cure nothing. */
    double standing = MAX(1 - 2 * e->counts[COUNT_UNDONE] / e->counts[COUNT_SPECULATED], 0);
    double stalled = standing * stalled_share * effort_seconds(e);
    /* An event that comes late is neither sorted nor fetched ahead, which doubles its cost. */
    double waste = wasted_seconds(e) + e->counts[COUNT_LATE] * event_seconds(e);
    double step = MAX(MIN(sqrt(stalled / (2 * waste + 1e-12)), 2), 0.5);
    if (step < 1 || e->counts[COUNT_FULL_WINDOWS] > 0)
        t->allowance.window =
            (size_t)MAX(MIN(window * step + 0.5, LARGEST_WINDOW), SMALLEST_WINDOW);
    t->unweighed = (effort){0};
}

/* With k events between images, an event pays for 1 / k of an image, and each rollback for coasting
 * through k / 2 events. */
static void set_allowances(governor *g, const measurements *m, bool cold)
{
    const effort *r = &g->recent;
    double least_idle = !g->mandate.crowded && !cold;
    for (unsigned i = 0; i < g->decisions.threads; i++)
        least_idle = MIN(least_idle, m->efforts[i].seconds[COST_IDLE] / m->seconds);
    if (r->counts[COUNT_IMAGE_BYTES] > 0)
        g->seconds_per_byte = (r->seconds[COST_SAVING] + r->seconds[COST_FIRST_SAVING]) /
                              r->counts[COUNT_IMAGE_BYTES];
    double coasting =
        event_seconds(r) * ratio(r->counts[COUNT_ROLLBACKS] + 1, r->counts[COUNT_SPECULATED]);
    for (unsigned i = 0; coasting > 0 && i < g->decisions.threads; i++) {
        governed_thread *t = &g->threads[i];
        add_effort(&t->unweighed, &m->efforts[i], g->decisions.speculate, 1);
        weigh_window(t, least_idle + m->rounds * g->cheapest_round / m->seconds);
        t->allowance.interval_factor = 2 * g->seconds_per_byte / coasting;
        t->allowance.undoing_ratio =
            ratio(r->seconds[COST_UNDOING], r->counts[COUNT_UNDONE]) / event_seconds(r);
    }
}

/* ---- What each change might save ---- */

static unsigned threads_after(const governor *g, change c)
{
    unsigned now = g->decisions.threads;
    return c == CHANGE_FEWER  ? MAX(2 * now / 3, 1)
           : c == CHANGE_MORE ? MIN((3 * now + 1) / 2, g->mandate.threads)
                              : now;
}

/* A host may stop a thread for many periods' time. So each period weighs the same, however long,
 * and the cost of a round follows a fall at once but a rise slowly. */
static void take_in(governor *g, const measurements *m)
{
    unsigned threads = g->decisions.threads;
    double kept = 1 - 1.0 / MEMORY;
    double weight = PERIOD_SECONDS / m->seconds;
    double mean_load = 0;
    double round_seconds = 0;
    double overhead = 0;
    g->recent.pending = g->recent.state_bytes = 0;
    for (unsigned i = 0; i < threads; i++) {
        const effort *e = &m->efforts[i];
        governed_thread *t = &g->threads[i];
        add_effort(&g->recent, e, i == 0 ? kept : 1, weight);
        g->recent.pending += e->pending;
        g->recent.state_bytes += e->state_bytes;
        double load =
            weight * (useful_seconds(e) + e->seconds[COST_SAVING] + e->seconds[COST_COMMITTING] +
                      e->seconds[COST_MAIL] + e->seconds[COST_FORWARDING]);
        t->load = kept * t->load + load;
        t->events = kept * t->events + weight * (e->counts[COUNT_EVENTS] - e->counts[COUNT_UNDONE]);
        t->excess += load;
        mean_load += load / threads;
        round_seconds += e->seconds[COST_ROUNDS] / m->rounds / threads;
        overhead += (e->seconds[COST_ROUNDS] + e->seconds[COST_MAIL] + e->seconds[COST_FORWARDING] +
                     e->seconds[COST_COMMITTING]) /
                    m->rounds / threads;
    }
    if (g->decisions.speculate && (threads > 1 || g->mandate.other_ranks))
        g->cheapest_round = g->cheapest_round > 0 ? MIN(overhead, g->cheapest_round) : overhead;
    for (unsigned i = 0; i < threads; i++)
        g->threads[i].excess = MAX(g->threads[i].excess - mean_load - NOISE * PERIOD_SECONDS, 0);
    if (threads > 1 || g->mandate.other_ranks)
        g->round_seconds =
            g->round_seconds > 0 ? MIN(round_seconds, g->round_seconds / kept) : round_seconds;
    g->recent_rounds = kept * g->recent_rounds + weight * m->rounds;
    g->recent_yield = kept * g->recent_yield + weight * m->yield;
    g->recent_advance = kept * g->recent_advance + weight * m->advance;
}

/* The share of time that the busiest thread works more than the mean. */
static double imbalance(const governor *g)
{
    double heaviest = 0;
    double sum = 0;
    for (unsigned i = 0; i < g->decisions.threads; i++) {
        heaviest = MAX(heaviest, g->threads[i].load);
        sum += g->threads[i].load;
    }
    return ratio(heaviest * g->decisions.threads - sum, effort_seconds(&g->recent));
}

/* Speculation can fill the time spent waiting, but for the busiest thread's lead. Giving it up
 * saves records, whose writing costs about as much as their commit. In return come more rounds,
 * each with its trips of cache lines one after another. */
static double mode_gain(const governor *g)
{
    const effort *r = &g->recent;
    double total = effort_seconds(r);
    if (!g->decisions.speculate)
        return ratio(r->seconds[COST_IDLE] + r->seconds[COST_ROUNDS], total) - imbalance(g);
    double saved = wasted_seconds(r) + r->seconds[COST_SAVING] + 2 * r->seconds[COST_COMMITTING];
    double stood = r->counts[COUNT_EVENTS] - r->counts[COUNT_UNDONE];
    double rounds = ratio(stood * g->recent_rounds, g->recent_yield + 1);
    return ratio(2 * saved + r->seconds[COST_ROUNDS] - 4 * rounds * g->round_seconds, total);
}

static void estimate_gains(governor *g, bool may_move)
{
    const effort *r = &g->recent;
    option *o = g->options;
    unsigned threads = g->decisions.threads;
    double seconds = effort_seconds(r) / threads;
    for (change c = 0; c < CHANGE_KINDS; c++)
        o[c].gain = o[c].sure_gain = 0;
    if (g->mandate.chooses_mode && (threads > 1 || g->mandate.other_ranks))
        o[CHANGE_MODE].gain = mode_gain(g);

    /* A crossing costs at least its mail, and at most what a round does. Once one thread has run
     * alone, the difference shows it. */
    double crossings = r->counts[COUNT_CROSSINGS];
    double useful = useful_seconds(r);
    double most = MIN(crossings * g->round_seconds, useful);
    double shown = useful - g->local_event_seconds * r->counts[COUNT_EVENTS];
    double crossing =
        2 * r->seconds[COST_MAIL] + (g->local_event_seconds > 0 ? MAX(MIN(shown, most), 0) : 0);
    g->decisions.crossing_seconds = MIN(ratio(crossing, crossings), g->round_seconds);
    if (may_move && g->mandate.chooses_threads) {
        double fewer = threads_after(g, CHANGE_FEWER) * seconds;
        o[CHANGE_FEWER].sure_gain = threads > 1 ? 1 - useful / fewer : 0;
        double least = g->local_event_seconds > 0 && o[CHANGE_FEWER].defeats > 0
                           ? (useful - MAX(shown, 0)) * (1 - 4 * NOISE)
                           : MAX(useful - most, useful / 3);
        o[CHANGE_FEWER].gain = threads > 1 ? 1 - least / fewer : 0;
        o[CHANGE_MORE].gain = 1 - (double)threads / threads_after(g, CHANGE_MORE);
    }
    if (may_move && g->mandate.places && threads > 1) {
        o[CHANGE_BALANCE].gain = imbalance(g);
        o[CHANGE_REGROUP].gain = crossings * g->decisions.crossing_seconds / threads / seconds;
    }
}

static double migration_seconds(const governor *g)
{
    return g->seconds_per_entry * (g->recent.pending + (double)g->mandate.entries);
}

/* LPs that move will probably have to move back, unless the load was uneven. A change must also win
 * back what it invests: LPs that begin to speculate each need an image. */
static double trial_cost(const governor *g, change c)
{
    double expected = PERIOD_SECONDS / 2;
    if (c != CHANGE_MODE)
        expected += (c == CHANGE_BALANCE ? 1 : 2) * migration_seconds(g);
    else if (!g->decisions.speculate)
        expected += g->recent.state_bytes * g->seconds_per_byte / g->decisions.threads / 2;
    return MAX(expected, g->options[c].cost);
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

static climate climate_now(const governor *g)
{
    const effort *r = &g->recent;
    return (climate){mean_rate(&g->incumbent),
                     ratio(r->counts[COUNT_EVENTS] - r->counts[COUNT_UNDONE], g->recent_advance),
                     r->pending};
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
    g->options[c].gain_then = g->options[c].gain;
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
    g->decisions.threads = threads_after(g, c);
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
    book_trial(g, c, won, won ? 0 : MAX(lost, 0) + (moved ? migration_seconds(g) : 0));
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
            book_trial(g, back, false, margin * PERIOD_SECONDS);
    } else if (moved || c == CHANGE_MODE) {
        g->decisions = g->trial.before;
        g->decisions.move = moved ? MOVE_BACK : MOVE_NOTHING;
        begin_afresh(g);
    }
}

/* More threads may want the other mode. Returns whether that is now on trial. */
static bool try_other_mode(governor *g, double shortfall)
{
    double rate = mean_rate(&g->trial.rates);
    if (g->trial.change != CHANGE_MORE || !g->mandate.chooses_mode)
        return false;
    if (g->trial.first_rate > 0 || g->options[CHANGE_MORE].defeats > 1 ||
        mode_gain(g) < MIN(shortfall, 0.25)) {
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
    if ((last || (clear && (lead > 0 || !warming))) && (lead > 0 || !try_other_mode(g, 1 - share)))
        end_trial(g, lead > 0);
}

static void continue_survey(governor *g)
{
    double wanted = MIN(SURVEY_SAMPLES / 4, 16 * (double)g->mandate.groups / g->decisions.threads);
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
    if (o->gain < NOISE)
        return 0;
    return o->defeats == 0 ? o->regret / trial_cost(g, c)
                           : o->waited / (RETRY * MIN(o->defeats, 4) * trial_cost(g, c));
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
        if (o->defeats == 0 && o->gain > g->options[best].sure_gain + 2 * NOISE &&
            o->waited >= g->options[best].waited &&
            trial_cost(g, remedies[i]) <= trial_cost(g, best))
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
    take_in(g, m);
    double rate = warm_rate(g, m);

    /* A cold period says little, unless the model never stops growing. */
    bool cold = cold_seconds(g, m) > 4 * NOISE * m->seconds;
    set_allowances(g, m, cold);
    g->cold_periods = cold ? g->cold_periods + 1 : g->cold_periods / 2;
    if (g->settling || (cold && g->cold_periods < 2 * MEMORY && g->stage != GOVERNOR_SURVEYING)) {
        g->settling = false;
    } else if (g->stage == GOVERNOR_TRYING) {
        continue_trial(g, rate);
    } else if (g->stage == GOVERNOR_SURVEYING) {
        continue_survey(g);
    } else {
        add_rate(&g->incumbent, rate, 1 - 1.0 / MEMORY);
        estimate_gains(g, !m->short_of_memory);
        consider_changes(g, m);
    }
    g->last_rate = rate;
}

void governor_moved(governor *g, double seconds, double promised)
{
    bool placing = g->decisions.move == MOVE_PLACE;
    g->decisions.move = MOVE_NOTHING;
    g->trial.seconds += seconds;
    if (!placing) {
        g->seconds_per_entry = seconds / (g->recent.pending + (double)g->mandate.entries);
        return;
    }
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
