#include "thread_kernel/tuning/trial.h"

#include "thread_kernel/tuning/costs.h"
#include "thread_kernel/tuning/rates.h"
#include "thread_kernel/tuning/scaling.h"

#define LONGEST_TRIAL 12 /* periods */
#define SURVEY_SECONDS (PERIOD_SECONDS * MEMORY / 2)

void trial_begin_afresh(governor *g)
{
    g->settling = true;
    g->recent = (effort){.pending = g->recent.pending, .state_bytes = g->recent.state_bytes};
    g->recent_rounds = g->recent_yield = g->recent_advance = 0;
    for (unsigned i = 0; i < g->mandate.threads; i++)
        g->threads[i].load = g->threads[i].events = g->threads[i].mail = g->threads[i].crossings =
            0;
}

/* A parked thread's allowance is from another phase of the model, and one small window would hold
 * up all threads. A lone thread's is no newer. */
static void pass_on_allowances(governor *g, unsigned threads)
{
    unsigned working = g->decisions.threads;
    for (unsigned i = working; working > 1 && i < threads; i++)
        g->threads[i].allowance = g->threads[i % working].allowance;
}

void trial_begin(governor *g, change c)
{
    g->trial = (__typeof__(g->trial)){c, g->decisions, rates_climate(g)};
    g->trial.worth = costs_worth(g, c);
    g->options[c].gain_then = g->options[c].gain;
    g->trial.state_bytes = g->recent.state_bytes;
    if (c == CHANGE_BALANCE || c == CHANGE_REGROUP) {
        double events = g->recent.counts[COUNT_EVENTS] / g->decisions.threads /
                        MAX(g->incumbent.periods, 1) * MAX(SURVEY_SECONDS, g->period_seconds) /
                        PERIOD_SECONDS;
        g->decisions.survey_stride = (unsigned)MIN(events / SURVEY_SAMPLES + 1, SURVEY_SAMPLES);
        g->stage = GOVERNOR_SURVEYING;
        return;
    }
    if (g->decisions.threads == 1)
        g->local_event_seconds = event_seconds(&g->recent);
    g->decisions.speculate ^= c == CHANGE_MODE;
    g->decisions.refresh ^= c == CHANGE_REFRESH;
    pass_on_allowances(g, scaling_threads_after(g, c));
    g->decisions.threads = scaling_threads_after(g, c);
    g->decisions.move = change_moves_lps(c) ? MOVE_RESIZE : MOVE_NOTHING;
    g->stage = GOVERNOR_TRYING;
    trial_begin_afresh(g);
}

static void book_trial(governor *g, change c, bool won, double cost)
{
    option *o = &g->options[c];
    *o = (option){.cost = cost,
                  .defeats = won ? 0 : o->defeats + 1,
                  .climate = g->trial.climate,
                  .gain_then = o->gain_then};
}

void trial_end(governor *g, bool won)
{
    change c = g->trial.change;
    double lost = g->trial.seconds - ratio(g->trial.committed, rates_mean(&g->incumbent));
    bool moved = change_moves_lps(c) && (c < CHANGE_BALANCE || g->trial.promised > 0);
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
        double margin = 1 - rates_mean(&g->incumbent) / rates_mean(&g->trial.rates);
        g->options[c].margin = margin;
        g->incumbent = g->trial.rates;
        g->trial.climate = rates_climate(g);
        g->options[back].gain_then = 1;
        g->options[back].defeats = 0;
        if (c < CHANGE_BALANCE)
            book_trial(g, back, false, margin * PERIOD_SECONDS / 2);
    } else if (moved || !change_moves_lps(c)) {
        g->decisions = g->trial.before;
        g->decisions.move = moved ? MOVE_BACK : MOVE_NOTHING;
        trial_begin_afresh(g);
    }
}

bool trial_takes_first_images(const governor *g)
{
    return g->decisions.speculate &&
           g->recent.seconds[COST_FIRST_SAVING] > g->recent.seconds[COST_EVENTS];
}

bool trial_images_cost_more_than(const governor *g, double worth)
{
    return costs_of_first_images(g) > MAX(worth, SHORTEST_TRIAL * PERIOD_SECONDS);
}

bool trial_give_up_images(governor *g)
{
    if (!g->mandate.chooses_mode || !trial_takes_first_images(g))
        return false;
    change c = g->trial.change;
    if (g->stage == GOVERNOR_TRYING && (c == CHANGE_MODE || c == CHANGE_MORE) &&
        trial_images_cost_more_than(g, g->trial.worth)) {
        g->trial.before.speculate &= g->trial.before.threads > 1 || g->mandate.other_ranks;
        trial_end(g, false);
        return true;
    }
    if (g->stage != GOVERNOR_STEADY || g->modes_compared ||
        !trial_images_cost_more_than(g, g->seconds_left / DOUBT))
        return false;
    g->decisions.speculate = false;
    g->incumbent = (rate_series){0};
    trial_begin_afresh(g);
    return true;
}

bool trial_give_up_refreshing(governor *g, const measurements *m)
{
    if (g->stage != GOVERNOR_TRYING || g->trial.change != CHANGE_REFRESH || !g->decisions.refresh)
        return false;
    double seconds = 0;
    for (unsigned i = 0; i < g->decisions.threads; i++)
        seconds += m->efforts[i].counts[COUNT_REFRESHING] / g->decisions.threads;
    if (seconds < (1 - 4 * NOISE) * MOST_REFRESHING * m->seconds)
        return false;
    trial_end(g, false);
    return true;
}

/* More threads may want the other mode, above all after a lone one. Returns whether that is now on
 * trial. */
static bool try_other_mode(governor *g, double shortfall)
{
    double rate = rates_mean(&g->trial.rates);
    if (g->trial.change != CHANGE_MORE || !g->mandate.chooses_mode)
        return false;
    bool known =
        g->modes_compared && (g->trial.before.threads > 1 || g->options[CHANGE_MORE].defeats > 1);
    if (g->trial.first_rate > 0 || known || costs_mode_gain(g) < MIN(shortfall, 0.25) ||
        (!g->decisions.speculate && trial_images_cost_more_than(g, g->trial.worth))) {
        /* One thread has no mode, so it can keep the better one for the next trial. */
        if (g->trial.before.threads == 1 && !g->mandate.other_ranks)
            g->trial.before.speculate = g->decisions.speculate != (rate < g->trial.first_rate);
        return false;
    }
    g->trial.first_rate = rate + 1;
    g->trial.periods = 0;
    g->trial.rates = (rate_series){0};
    g->decisions.speculate ^= true;
    trial_begin_afresh(g);
    return true;
}

/* A trial goes on until its rate is clearly another, and while that is still rising: caches warm.
 */
void trial_continue(governor *g, double rate)
{
    rate_series *rates = &g->trial.rates;
    bool warming = rate > MAX(rates_mean(rates), g->last_rate) * (1 + 4 * NOISE);
    bool last = ++g->trial.periods >= LONGEST_TRIAL;
    /* A cache takes some periods to lose what it was refreshed with. */
    bool cooling = g->trial.change == CHANGE_REFRESH && !g->decisions.refresh;
    bool afresh =
        cooling ? g->trial.periods == LONGEST_TRIAL / 2 : warming && g->trial.periods <= 3;
    rates_add(rates, rate, afresh ? 0 : 1);
    /* A placement has its survey to speak for it. */
    double to_beat = rates_mean(&g->incumbent) * (1 - MIN(g->trial.promised, NOISE));
    double lead = rates_mean(rates) - to_beat;
    double share = ratio(rates_mean(rates), to_beat);
    /* A few periods may agree by chance, so they are taken to vary as the incumbent's do. */
    double borrowed =
        rates_uncertainty(&g->incumbent) * g->incumbent.periods / rates->periods * share * share;
    bool clear = lead * lead > 4 * (MAX(rates_uncertainty(rates), borrowed) +
                                    rates_uncertainty(&g->incumbent)) &&
                 (g->trial.periods > 1 || share < 0.5);
    bool settled = clear && !(lead > 0 ? cooling : warming);
    if (!(last || settled) || (lead <= 0 && try_other_mode(g, 1 - share)))
        return;
    g->modes_compared |= g->trial.change == CHANGE_MODE || g->trial.first_rate > 0;
    /* Refreshing is sure to cost time, so it must win clearly. */
    bool doubtful = g->trial.change == CHANGE_REFRESH && g->decisions.refresh && !clear;
    trial_end(g, lead > 0 && !doubtful);
}

/* If few threads work, waiting would only replace their samples with newer ones. */
void trial_continue_survey(governor *g)
{
    double wanted =
        MIN(SURVEY_SAMPLES / 4.0 * g->decisions.threads, 16 * (double)g->mandate.groups);
    if (g->trial.seconds < SURVEY_SECONDS || g->trial.events < MIN(wanted, costs_survey_samples(g)))
        return;
    g->decisions.survey_stride = 0;
    g->decisions.move = MOVE_PLACE;
}
