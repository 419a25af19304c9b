/* How many threads work.
 *
 * The busiest thread's lead is work that does not divide, and the rest of the useful work does. All
 * else is lost to rounds, mail and waiting. Half as many threads still meet as often, and each has
 * more mail, so that loss is taken to grow as the logarithm of their number. Projected. */
#include "thread_kernel/tuning/policies.h"

#include <math.h>

#define SMALLEST_STEP 1.5     /* between two numbers of threads. Projected */
#define DRASTIC_STEP 2        /* down, which would take several trials to retrace. Projected */
#define WARM_EVENTS (1.0 / 3) /* the least part of their time that events take alone. Guess */
#define LONE_SPEEDUP 0.12     /* by which a lone thread may beat its own last timing. Guess */

enum { FEWER, MORE };

typedef struct {
    unsigned threads[POLICY_OPTIONS]; /* after each option */
} threads_state;

/* In units of the present time. */
typedef struct {
    double threads;
    double serial, parallel, lost;
} division;

static division divide_time(const costs *c)
{
    double useful = ratio(useful_seconds(&c->sum), lasting_seconds(&c->sum));
    double threads = c->threads;
    double heaviest = 0;
    double sum = 0;
    for (unsigned i = 0; i < c->threads; i++) {
        heaviest = MAX(heaviest, c->by_thread[i].useful);
        sum += c->by_thread[i].useful;
    }
    double work = useful * threads;
    double busiest = MAX(work * ratio(heaviest, sum), useful);
    double serial = ratio((busiest - useful) * threads, threads - 1);
    return (division){threads, serial, work - serial, MAX(1 - busiest, 0)};
}

static double time_on(const division *d, double threads)
{
    return d->serial + d->parallel / threads + d->lost * log(threads) / log(d->threads);
}

static unsigned best_between(const division *d, unsigned fewest, unsigned most)
{
    double best = d->lost > 0 ? d->parallel * log(d->threads) / d->lost : most;
    unsigned below = (unsigned)MIN(MAX(best, fewest), most);
    return below < most && time_on(d, below + 1) < time_on(d, below) ? below + 1 : below;
}

/* The least share of the useful time that one thread might need. Crossings slow the events. So do
 * rounds, which cut turns short, and images, which crowd the cache, by at most their booked time.
 */
static double least_share_alone(const costs *c, const track_record *fewer)
{
    const effort *s = &c->sum;
    double useful = useful_seconds(s);
    if (c->ran_alone && fewer->defeats > 0)
        return ratio(useful - costs_beyond_lone_thread(c), useful) * (1 - LONE_SPEEDUP);
    double disturbance = s->seconds[COST_ROUNDS] + s->seconds[COST_SAVING];
    return MAX(ratio(useful - costs_of_crossings_at_most(c) - disturbance, useful), WARM_EVENTS);
}

/* At best, the loss and what crossings add to the events are in proportion to the other threads. */
static unsigned offer_fewer(const costs *c, const division *d, const track_record *r, offer *o)
{
    unsigned fewer = best_between(d, 1, (unsigned)(d->threads / SMALLEST_STEP));
    double others = (fewer - 1) / (d->threads - 1);
    double least = least_share_alone(c, r);
    double work = (least + (1 - least) * others) * (d->serial + d->parallel / fewer);
    o->sure_gain = 1 - time_on(d, fewer);
    o->gain = MAX(1 - work - d->lost * others, o->sure_gain);
    o->last_resort = true;
    o->drastic = fewer < c->threads / DRASTIC_STEP;
    return fewer;
}

/* One thread knows nothing of the loss, and a few know little: they may square their number. After
 * a defeat, the step is the smallest. */
static unsigned offer_more(const costs *c, const division *d, const track_record *r, offer *o)
{
    unsigned now = c->threads;
    bool foreseen = now > 1 && r->defeats == 0;
    unsigned empty = (unsigned)MAX(c->setup.spare_threads - c->sum.created_lps, 0);
    unsigned most = MAX(c->setup.threads - empty, now);
    unsigned more = MIN((unsigned)ceil(now * SMALLEST_STEP), most);
    if (foreseen)
        more = best_between(d, more, MIN(now * now, most));
    o->gain = 1 - (double)now / more;
    o->sure_gain = MIN(MAX(r->margin, foreseen ? 1 - time_on(d, more) : 0), o->gain);
    return more;
}

static void estimate(void *state, const situation *s, const decisions *d,
                     const track_record *records, offer *offers)
{
    threads_state *after = state;
    const costs *c = s->costs;
    if (!c->setup.chooses_threads || s->short_of_memory)
        return;
    division time = divide_time(c);
    if (d->threads > 1)
        after->threads[FEWER] = offer_fewer(c, &time, &records[FEWER], &offers[FEWER]);
    after->threads[MORE] = offer_more(c, &time, &records[MORE], &offers[MORE]);
    offers[FEWER].cost = offers[MORE].cost = 2 * costs_of_migration(c); /* there and back */
}

static void change(void *state, const situation *s, unsigned option, decisions *d)
{
    (void)s;
    const threads_state *after = state;
    d->threads = after->threads[option];
    d->move = MOVE_RESIZE;
}

static void conclude(void *state, const situation *s, trial_outcome outcome, decisions *d)
{
    (void)state;
    if (outcome == TRIAL_WON || d->threads == s->trial->before.threads)
        return;
    d->threads = s->trial->before.threads;
    d->move = MOVE_BACK;
}

/* Threads that no LP was left for would only lengthen the rounds, so this needs no trial. If the
 * model creates LPs later, more threads are tried as usual. */
static bool park_spare_threads(void *state, const situation *s, decisions *d)
{
    (void)state;
    const costs *c = s->costs;
    unsigned kept = d->threads;
    while (kept > c->setup.threads - c->setup.spare_threads && c->by_thread[kept - 1].events == 0)
        kept--;
    if (!s->steady || kept == d->threads)
        return false;
    d->threads = kept;
    d->move = MOVE_PARK;
    return true;
}

const policy threads_policy = {.name = "threads",
                               .abandoning =
                                   "It was given up, since the LPs' first images cost too much.",
                               .overruling = "There are fewer LPs than threads.",
                               .state_size = sizeof(threads_state),
                               .opposed = true,
                               .estimate = estimate,
                               .change = change,
                               .conclude = conclude,
                               .overrule = park_spare_threads};
