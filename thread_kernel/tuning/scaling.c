#include "thread_kernel/tuning/scaling.h"

#include <math.h>

/* In units of the present time. */
typedef struct {
    double threads;
    double serial, parallel, lost;
} division;

static division divide_time(const governor *g, double useful)
{
    double threads = g->decisions.threads;
    double heaviest = 0;
    double sum = 0;
    for (unsigned i = 0; i < g->decisions.threads; i++) {
        heaviest = MAX(heaviest, g->threads[i].useful);
        sum += g->threads[i].useful;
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

/* At best, the loss and what crossings add to the events are in proportion to the other threads. */
static void estimate_fewer(governor *g, const division *d, double least_share)
{
    option *o = &g->options[CHANGE_FEWER];
    g->fewer = best_between(d, 1, 2 * g->decisions.threads / 3);
    double others = (g->fewer - 1) / (d->threads - 1);
    double work = (least_share + (1 - least_share) * others) * (d->serial + d->parallel / g->fewer);
    o->sure_gain = 1 - time_on(d, g->fewer);
    o->gain = MAX(1 - work - d->lost * others, o->sure_gain);
}

/* One thread knows nothing of the loss, and a few know little: they may square their number. After
 * a defeat, the step is the smallest. */
static void estimate_more(governor *g, const division *d)
{
    option *o = &g->options[CHANGE_MORE];
    unsigned now = g->decisions.threads;
    bool foreseen = now > 1 && o->defeats == 0;
    unsigned empty = (unsigned)MAX(g->mandate.spare_threads - g->recent.created_lps, 0);
    unsigned most = MAX(g->mandate.threads - empty, now);
    g->more = MIN((3 * now + 1) / 2, most);
    if (foreseen)
        g->more = best_between(d, g->more, MIN(now * now, most));
    o->gain = 1 - (double)now / g->more;
    o->sure_gain = MIN(MAX(o->margin, foreseen ? 1 - time_on(d, g->more) : 0), o->gain);
}

void scaling_estimate(governor *g, double useful, double least)
{
    division d = divide_time(g, useful);
    if (g->decisions.threads > 1)
        estimate_fewer(g, &d, ratio(least, useful));
    estimate_more(g, &d);
}

unsigned scaling_threads_after(const governor *g, change c)
{
    return c == CHANGE_FEWER ? g->fewer : c == CHANGE_MORE ? g->more : g->decisions.threads;
}
