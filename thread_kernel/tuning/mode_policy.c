/* Whether to speculate. */
#include "thread_kernel/tuning/policies.h"

#include <math.h>

#define RECORD_COMMITS 2    /* a record's cost. Guess: writing it costs as much as its commit */
#define HIDDEN_SAVING 2     /* on speculation's booked costs. Guess: they slow the events as much */
#define ROUND_TRIPS 4       /* a conservative round, in one thread's part of it. Guess */
#define LARGE_GAIN 0.25     /* that earns a second chance whatever the shortfall. Guess */
#define UNPROVEN_GAIN 0.125 /* of speculation that no trial has compared. Guess */
#define LONE_RETRIES 1      /* defeats after which a lone thread still tries both modes. Guess */

enum { START_SPECULATING, STOP_SPECULATING };

typedef struct {
    bool compared;     /* some trial has run in both modes */
    double first_rate; /* of a trial that got a second chance, before that */
} mode_state;

/* Speculation can fill the time spent waiting, but for the busiest thread's lead. Giving it up
 * saves records and waste. In return come more rounds, whose trips of cache lines do not overlap,
 * and in each of which the threads wait for the network. */
static double gain_of_other_mode(const costs *c, bool speculating)
{
    const effort *s = &c->sum;
    double total = effort_seconds(s);
    if (!speculating)
        return ratio(s->seconds[COST_IDLE] + s->seconds[COST_ROUNDS], total) - costs_imbalance(c);
    double booked =
        wasted_seconds(s) + s->seconds[COST_SAVING] + RECORD_COMMITS * s->seconds[COST_COMMITTING];
    double rounds = standing_events(s) * c->rounds / (c->safe_events + 1);
    double waiting = MAX(rounds * c->setup.network_seconds - s->seconds[COST_IDLE], 0);
    double trips = c->setup.other_ranks ? 1 : ROUND_TRIPS; /* between ranks, they are the waiting */
    double added = trips * rounds * c->round_seconds + waiting - s->seconds[COST_ROUNDS];
    return ratio(HIDDEN_SAVING * booked - added, total);
}

static void estimate(void *state, const situation *s, const decisions *d,
                     const track_record *records, offer *offers)
{
    (void)state, (void)records;
    if (!s->costs->setup.chooses_mode || is_alone(s->costs, d->threads))
        return;
    double gain = gain_of_other_mode(s->costs, d->speculate);
    /* A gain within the swings of the rate would be won or lost by chance. */
    bool hidden = gain * rates_mean(s->incumbent) < sqrt(rates_uncertainty(s->incumbent));
    offers[d->speculate ? STOP_SPECULATING : START_SPECULATING] =
        (offer){.gain = gain, .untimely = hidden, .takes_images = !d->speculate, .remedy = true};
}

static void change(void *state, const situation *s, unsigned option, decisions *d)
{
    (void)state, (void)s;
    d->speculate = option == START_SPECULATING;
}

/* More threads may want the other mode, above all after a lone one. */
static bool second_chance(void *state, const situation *s, double shortfall, decisions *d)
{
    mode_state *mode = state;
    const trial *t = s->trial;
    bool known = mode->compared && (t->before.threads > 1 || t->defeats > LONE_RETRIES);
    if (!s->costs->setup.chooses_mode || d->threads <= t->before.threads ||
        d->speculate != t->before.speculate || known)
        return false;
    if (gain_of_other_mode(s->costs, d->speculate) < MIN(shortfall, LARGE_GAIN) ||
        (!d->speculate && costs_of_first_images_exceed(s->costs, t->worth)))
        return false;
    mode->first_rate = rates_mean(&t->challenger.rates);
    d->speculate = !d->speculate;
    return true;
}

/* Once the first images have shown their cost, speculation stops if the rest of the run could not
 * repay the others. A run that began with it knows no gain yet, and so stops to measure one. */
static bool overrule(void *state, const situation *s, decisions *d)
{
    const mode_state *mode = state;
    const costs *c = s->costs;
    const trial *t = s->trial;
    if (!c->setup.chooses_mode || !d->speculate || !costs_are_mostly_first_images(c))
        return false;
    if (t)
        return (!t->before.speculate || d->threads > t->before.threads) &&
               costs_of_first_images_exceed(c, t->worth);
    if (mode->compared || !costs_of_first_images_exceed(c, UNPROVEN_GAIN * c->seconds_left))
        return false;
    d->speculate = false;
    return true;
}

/* A lone thread has no mode, so it keeps the better one for its next trial of more. */
static void conclude(void *state, const situation *s, trial_outcome outcome, decisions *d)
{
    mode_state *mode = state;
    const trial *t = s->trial;
    bool switched = d->speculate != t->before.speculate;
    bool alone = is_alone(s->costs, t->before.threads);
    mode->compared |= switched && outcome != TRIAL_ABANDONED;
    if (outcome == TRIAL_WON)
        return;
    if (alone && outcome == TRIAL_ABANDONED)
        d->speculate = false;
    else if (!alone || rates_mean(&t->challenger.rates) < mode->first_rate)
        d->speculate = t->before.speculate;
}

const policy mode_policy = {
    .name = "mode",
    .abandoning = "It was given up, since the LPs' first images cost too much.",
    .overruling = "The LPs' first images would cost more than the rest of the run could repay.",
    .state_size = sizeof(mode_state),
    .opposed = true,
    .estimate = estimate,
    .change = change,
    .conclude = conclude,
    .second_chance = second_chance,
    .overrule = overrule};
