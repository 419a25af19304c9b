#include "thread_kernel/tuning/costs.h"

#include "thread_kernel/tuning/scaling.h"

#include <math.h>

#define SMALLEST_WINDOW 4
#define WARM_EVENTS (1.0 / 3) /* the least part of their time that events take with no misses */
#define MAIL_BYTES 24         /* of the rings, for an event and its return */

static void add_effort(effort *sum, const effort *part, double kept, double weight)
{
    for (int kind = 0; kind < COST_KINDS; kind++)
        sum->seconds[kind] = kept * sum->seconds[kind] + weight * part->seconds[kind];
    for (int kind = 0; kind < COUNT_KINDS; kind++)
        sum->counts[kind] = kept * sum->counts[kind] + weight * part->counts[kind];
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

/* Without first images, which later periods will not pay for again. */
static double lasting_seconds(const effort *e)
{
    return effort_seconds(e) - e->seconds[COST_FIRST_SAVING];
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
void costs_set_allowances(governor *g, const measurements *m, bool cold)
{
    const effort *r = &g->recent;
    double least_idle = !g->mandate.crowded && !cold;
    for (unsigned i = 0; i < g->decisions.threads; i++)
        least_idle = MIN(least_idle, g->threads[i].idle);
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

/* Global time may well slow down, and another run may follow this one. */
static void forecast(governor *g, const measurements *m)
{
    double pace = ratio(g->recent_advance * g->decisions.threads, lasting_seconds(&g->recent));
    g->elapsed += m->seconds;
    g->seconds_left = MAX(ratio(m->time_left, pace), g->elapsed / DOUBT);
}

/* A host may stop a thread for many periods' time. So each period weighs the same, however long,
 * and the lengths of a round and a period follow a fall at once but a rise slowly. */
void costs_take_in(governor *g, const measurements *m)
{
    unsigned threads = g->decisions.threads;
    double kept = 1 - 1.0 / MEMORY;
    double weight = PERIOD_SECONDS / m->seconds;
    double mean_load = 0;
    double round_seconds = 0;
    double overhead = 0;
    g->period_seconds = MIN(m->seconds, 2 * g->period_seconds);
    double length = g->period_seconds / PERIOD_SECONDS;
    g->recent.pending = g->recent.state_bytes = g->recent.created_lps = 0;
    for (unsigned i = 0; i < threads; i++) {
        const effort *e = &m->efforts[i];
        governed_thread *t = &g->threads[i];
        add_effort(&g->recent, e, i == 0 ? kept : 1, weight);
        g->recent.pending += e->pending;
        g->recent.state_bytes += e->state_bytes;
        g->recent.created_lps += e->created_lps;
        g->imaged = g->decisions.speculate ? g->imaged + e->counts[COUNT_IMAGE_BYTES] : 0;
        double load =
            weight * (useful_seconds(e) + e->seconds[COST_SAVING] + e->seconds[COST_COMMITTING] +
                      e->seconds[COST_MAIL] + e->seconds[COST_FORWARDING]);
        t->load = kept * t->load + load;
        t->events = kept * t->events + weight * (e->counts[COUNT_EVENTS] - e->counts[COUNT_UNDONE]);
        t->useful += (useful_seconds(e) / m->seconds - t->useful) / MEMORY;
        t->idle += (e->seconds[COST_IDLE] / m->seconds - t->idle) / MEMORY;
        t->mail = kept * t->mail + weight * e->seconds[COST_MAIL];
        t->crossings = kept * t->crossings + weight * e->counts[COUNT_CROSSINGS];
        t->excess += length * load;
        mean_load += load / threads;
        round_seconds += e->seconds[COST_ROUNDS] / m->rounds / threads;
        overhead += (e->seconds[COST_ROUNDS] + e->seconds[COST_MAIL] + e->seconds[COST_FORWARDING] +
                     e->seconds[COST_COMMITTING]) /
                    m->rounds / threads;
    }
    if (g->decisions.speculate && (threads > 1 || g->mandate.other_ranks))
        g->cheapest_round = g->cheapest_round > 0 ? MIN(overhead, g->cheapest_round) : overhead;
    for (unsigned i = 0; i < threads; i++)
        g->threads[i].excess =
            MAX(g->threads[i].excess - length * (mean_load + NOISE * PERIOD_SECONDS), 0);
    if (threads > 1 || g->mandate.other_ranks)
        g->round_seconds =
            g->round_seconds > 0 ? MIN(round_seconds, g->round_seconds / kept) : round_seconds;
    g->recent_rounds = kept * g->recent_rounds + weight * m->rounds;
    g->recent_yield = kept * g->recent_yield + weight * m->yield;
    g->recent_advance = kept * g->recent_advance + weight * m->advance;
    forecast(g, m);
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
double costs_mode_gain(const governor *g)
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

/* The most that crossings may add to the time of events. The mail shows what bytes cost to bring
 * over, and an event's block goes there and back. A late event costs double. In no case does a
 * crossing cost more than a round. */
static double crossings_at_most(const governor *g)
{
    const effort *r = &g->recent;
    double crossings = r->counts[COUNT_CROSSINGS];
    double blocks =
        ratio(crossings * CACHE_LINE + r->counts[COUNT_MAILED_BYTES], crossings * MAIL_BYTES);
    double streamed = 2 * blocks * r->seconds[COST_MAIL] + r->counts[COUNT_LATE] * event_seconds(r);
    return MIN(streamed, crossings * g->round_seconds);
}

/* Each round cuts a turn short, and each image crowds the cache. That slows the events
 * themselves, by at most what was booked for it. */
static double disturbance_at_most(const effort *e)
{
    return e->seconds[COST_ROUNDS] + e->seconds[COST_SAVING];
}

/* The mail of a thread with few crossings is mostly the cost of looking for them. */
static double mail_for_a_crossing(const governor *g)
{
    const governed_thread *busiest = g->threads;
    for (unsigned i = 1; i < g->decisions.threads; i++)
        busiest = g->threads[i].crossings > busiest->crossings ? &g->threads[i] : busiest;
    return ratio(busiest->mail, busiest->crossings);
}

/* A refresh is sure to cost its time, and may save the handlers' waits for memory. It is of no use
 * if the LPs fit in a core's own cache, or are too many to get through. */
static void estimate_refresh(governor *g)
{
    const effort *r = &g->recent;
    option *o = &g->options[CHANGE_REFRESH];
    double bytes = r->state_bytes / g->decisions.threads;
    double total = lasting_seconds(r);
    if (g->decisions.refresh) {
        o->gain = ratio(r->counts[COUNT_REFRESHING], total);
        return;
    }
    double share = bytes / CACHE_LINE * SECONDS_PER_LINE / REFRESH_SECONDS;
    if (bytes <= g->mandate.own_cache || share >= MOST_REFRESHING)
        return;
    o->sure_gain = 1 - 1 / (1 - share);
    o->gain = 1 - (1 - (1 - WARM_EVENTS) * ratio(useful_seconds(r), total)) / (1 - share);
}

void costs_estimate_gains(governor *g, bool may_move)
{
    const effort *r = &g->recent;
    option *o = g->options;
    unsigned threads = g->decisions.threads;
    double seconds = effort_seconds(r) / threads;
    for (change c = 0; c < CHANGE_KINDS; c++)
        o[c].gain = o[c].sure_gain = 0;
    if (g->mandate.chooses_mode && (threads > 1 || g->mandate.other_ranks))
        o[CHANGE_MODE].gain = costs_mode_gain(g);
    if (g->mandate.chooses_refresh)
        estimate_refresh(g);

    /* A crossing costs at least its mail. Once one thread has run alone, the difference shows it.
     */
    double crossings = r->counts[COUNT_CROSSINGS];
    double useful = useful_seconds(r);
    double most = MIN(crossings_at_most(g), useful);
    double shown = useful - g->local_event_seconds * r->counts[COUNT_EVENTS];
    double crossing = 2 * crossings * mail_for_a_crossing(g) +
                      (g->local_event_seconds > 0 ? MAX(MIN(shown, most), 0) : 0);
    g->decisions.crossing_seconds = MIN(ratio(crossing, crossings), g->round_seconds);
    if (may_move && g->mandate.chooses_threads) {
        double least = g->local_event_seconds > 0 && o[CHANGE_FEWER].defeats > 0
                           ? (useful - MAX(shown, 0)) * (1 - 4 * NOISE)
                           : MAX(useful - most - disturbance_at_most(r), useful * WARM_EVENTS);
        scaling_estimate(g, useful / lasting_seconds(r), least / lasting_seconds(r));
    }
    if (may_move && g->mandate.places && threads > 1) {
        o[CHANGE_BALANCE].gain = imbalance(g);
        o[CHANGE_REGROUP].gain = crossings * g->decisions.crossing_seconds / threads / seconds;
    }
}

static double entries_to_move(const governor *g)
{
    return g->recent.pending + (double)g->mandate.entries;
}

void costs_take_in_migration(governor *g, double seconds)
{
    g->timed_entries = entries_to_move(g);
    g->seconds_per_entry = seconds / g->timed_entries;
}

/* A small migration is mostly the meeting of the threads, which does not grow with the queues. */
double costs_of_migration(const governor *g)
{
    double entries = entries_to_move(g);
    double timed = MIN(entries, g->timed_entries);
    return timed * g->seconds_per_entry +
           (entries - timed) * MIN(g->seconds_per_entry, SECONDS_PER_ENTRY);
}

double costs_of_first_images(const governor *g)
{
    return MAX(g->recent.state_bytes - g->imaged, 0) * g->seconds_per_byte / g->decisions.threads;
}

/* The busiest thread fills its table, and the others theirs in proportion. */
double costs_survey_samples(const governor *g)
{
    double most = 0;
    double sum = 0;
    for (unsigned i = 0; i < g->decisions.threads; i++) {
        most = MAX(most, g->threads[i].events);
        sum += g->threads[i].events;
    }
    return SURVEY_SAMPLES * ratio(sum, most);
}

/* Another mode is worth only what it saves beyond what fewer threads surely would. It has costs of
 * its own, so that may be anything up to its gain, and half is expected. */
double costs_worth(const governor *g, change c)
{
    double gain = g->options[c].gain;
    if (c == CHANGE_MODE)
        gain = (gain - MAX(g->options[CHANGE_FEWER].sure_gain, 0)) / 2;
    return gain > 0 ? gain * g->seconds_left : 0;
}

/* LPs that move will probably have to move back, if only when an uneven load has passed. If a
 * change proves as slow as it may be, its periods lose that much. */
double costs_of_trial(const governor *g, change c)
{
    double sure = g->options[c].sure_gain;
    double expected = g->period_seconds * MAX(SHORTEST_TRIAL * -sure / (1 - sure), 0.5);
    if (change_moves_lps(c))
        expected += 2 * costs_of_migration(g);
    if (c >= CHANGE_BALANCE) /* one thread works through all the samples, while the others wait */
        expected += 2 * MAX(costs_survey_samples(g) - SURVEY_SAMPLES, 0) * SECONDS_PER_ENTRY;
    return MAX(expected, g->options[c].cost);
}
