/* When to survey the events, and to place the LPs anew. */
#include "thread_kernel/tuning/policies.h"

#include "hpsk.h"
#include "thread_kernel/tuning/placement.h"

#include <string.h>

#define EVEN_ENOUGH 0.03     /* of its time, that a thread may work beyond the mean. Guess */
#define SURVEY_SECONDS 4e-3  /* at least. Guess */
#define ENOUGH_OF_TABLE 0.25 /* of each thread's samples, which ends a survey. Guess */
#define ENOUGH_PER_GROUP 16  /* samples, likewise. Guess */
#define SAMPLE_SECONDS 20e-9 /* to plan with one more sample. Projected */

enum { BALANCE, REGROUP }; /* to even out the load, or to keep LPs that talk together */

typedef struct {
    double excess[HPSK_MAX_THREADS]; /* seconds of load beyond the mean, since it was last even */
} placement_state;

/* Threads that are slower by turns need no help, so only an excess that lasts counts. */
static void observe(void *state, const costs *c, const measurements *m)
{
    placement_state *p = state;
    double mean = 0;
    for (unsigned i = 0; i < c->threads; i++)
        mean += load_seconds(&m->efforts[i]) / c->threads;
    for (unsigned i = 0; i < c->threads; i++) {
        double share = (load_seconds(&m->efforts[i]) - mean) / m->seconds - EVEN_ENOUGH;
        p->excess[i] = MAX(p->excess[i] + share * c->period_seconds, 0);
    }
}

/* The busiest thread fills its table, and the others theirs in proportion. */
static double most_samples(const costs *c)
{
    double most = 0;
    double sum = 0;
    for (unsigned i = 0; i < c->threads; i++) {
        most = MAX(most, c->by_thread[i].events);
        sum += c->by_thread[i].events;
    }
    return SURVEY_SAMPLES * ratio(sum, most);
}

/* One thread works through all the samples while the others wait. LPs that move will probably have
 * to move back, if only when an uneven load has passed. */
static double cost_of_placing(const costs *c)
{
    return MAX(most_samples(c) - SURVEY_SAMPLES, 0) * SAMPLE_SECONDS + 2 * costs_of_migration(c);
}

static void estimate(void *state, const situation *s, const decisions *d,
                     const track_record *records, offer *offers)
{
    (void)records;
    const placement_state *p = state;
    const costs *c = s->costs;
    if (!c->setup.places || s->short_of_memory || d->threads == 1)
        return;
    offers[BALANCE] = (offer){.gain = costs_imbalance(c), .has_own_regret = true, .remedy = true};
    for (unsigned i = 0; i < d->threads; i++)
        offers[BALANCE].own_regret = MAX(offers[BALANCE].own_regret, p->excess[i]);
    offers[REGROUP].gain =
        ratio(c->sum.counts[COUNT_CROSSINGS] * costs_of_crossing(c), effort_seconds(&c->sum));
    offers[BALANCE].cost = offers[REGROUP].cost = cost_of_placing(c);
}

/* The stride lets a thread fill its table about once. */
static void begin_survey(void *state, const situation *s, unsigned option, decisions *d)
{
    (void)state, (void)option;
    const costs *c = s->costs;
    double each_period = c->sum.counts[COUNT_EVENTS] / d->threads / MAX(s->incumbent->periods, 1);
    double events = each_period * MAX(SURVEY_SECONDS, c->period_seconds) / PERIOD_SECONDS;
    d->survey_stride = (unsigned)MIN(events / SURVEY_SAMPLES + 1, SURVEY_SAMPLES);
}

/* If few threads work, waiting would only replace their samples with newer ones. */
static void continue_survey(const situation *s, decisions *d)
{
    double wanted = MIN(ENOUGH_OF_TABLE * SURVEY_SAMPLES * d->threads,
                        ENOUGH_PER_GROUP * (double)s->costs->setup.groups);
    if (s->trial->seconds < SURVEY_SECONDS ||
        s->trial->events < MIN(wanted, most_samples(s->costs)))
        return;
    d->survey_stride = 0;
    d->move = MOVE_PLACE;
}

static void conclude(void *state, const situation *s, trial_outcome outcome, decisions *d)
{
    if (s->trial->policy != &placement_policy)
        return;
    memset(state, 0, sizeof(placement_state));
    d->survey_stride = 0;
    if (outcome != TRIAL_WON && s->trial->moved)
        d->move = MOVE_BACK;
}

const policy placement_policy = {
    .name = "placement",
    .changes = {"move LPs to even out the load", "move LPs that talk onto one thread"},
    .abandoning = "It was given up, since the survey found no placement worth a trial.",
    .state_size = sizeof(placement_state),
    .estimate = estimate,
    .change = begin_survey,
    .conclude = conclude,
    .observe = observe,
    .prepare = continue_survey};
