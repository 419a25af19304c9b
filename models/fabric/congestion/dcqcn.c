/* DCQCN (Zhu and others, 2015), with the three timers of Mellanox's adapters. They start at the
 * first mark, and are worked out from the clock. */
#include "congestion/paced.h"

#include <math.h>

#define USUAL_GAIN (1.0 / 256)
#define USUAL_INCREASE 20
#define USUAL_HYPER_INCREASE 200
#define ROUNDING 1e-6 /* of an interval, so that a time at its very end counts as after it */

typedef struct {
    double first_mark;       /* 0 until there is one */
    double cut_at, rise_at;  /* infinity if none is to come */
    double target, alpha;    /* the rate before the last cut, and the average of the marks */
    double averages;         /* the intervals that alpha has taken in */
    uint64_t rises;          /* since the last cut */
    bool marked_in_interval; /* the one after those */
} dcqcn;

static void start(hpsk_sender *s, void *state)
{
    *(dcqcn *)state = (dcqcn){0, INFINITY, INFINITY, s->rate, 1};
}

static void average_until(const roce_settings *r, dcqcn *d, double time)
{
    double gain = r->gain > 0 ? r->gain : USUAL_GAIN;
    double intervals = floor((time - d->first_mark) / r->alpha_interval + ROUNDING) - d->averages;
    if (intervals < 1)
        return;
    d->alpha += gain * (d->marked_in_interval - d->alpha);
    if (intervals > 1)
        d->alpha *= gain < 1 ? hpsk_pow(1 - gain, intervals - 1) : 0;
    d->averages += intervals;
    d->marked_in_interval = false;
}

static void cut(hpsk_sender *s, dcqcn *d)
{
    const roce_settings *r = settings_of(s);
    average_until(r, d, d->cut_at);
    if (r->clamp_target || d->rises > 0)
        d->target = s->rate;
    s->rate = bounded(s, s->rate * (1 - d->alpha / 2));
    d->rises = 0;
    d->rise_at = d->cut_at + r->increase_interval;
    d->cut_at = INFINITY;
}

static void rise(hpsk_sender *s, dcqcn *d)
{
    const roce_settings *r = settings_of(s);
    if (d->rises == r->fast_recoveries)
        d->target += rate_or(s, r->increase, USUAL_INCREASE);
    else if (d->rises > r->fast_recoveries)
        d->target += rate_or(s, r->hyper_increase, USUAL_HYPER_INCREASE);
    d->target = fmin(d->target, s->line_rate);
    s->rate = (s->rate + d->target) / 2;
    d->rises++;
    d->rise_at = s->rate < s->line_rate ? d->rise_at + r->increase_interval : INFINITY;
}

static void advance(hpsk_sender *s, void *state)
{
    dcqcn *d = state;
    while (d->cut_at <= s->now || d->rise_at <= s->now)
        (d->cut_at <= d->rise_at ? cut : rise)(s, d);
}

static void hear(hpsk_sender *s, void *state, const hpsk_feedback *f)
{
    dcqcn *d = state;
    advance(s, d);
    if (!f->marked)
        return;
    const roce_settings *r = settings_of(s);
    if (d->first_mark > 0) {
        average_until(r, d, s->now);
        d->marked_in_interval = true;
    } else {
        d->first_mark = s->now;
    }
    double intervals = floor((s->now - d->first_mark) / r->decrease_interval + ROUNDING) + 1;
    d->cut_at = fmin(d->cut_at, d->first_mark + intervals * r->decrease_interval);
}

const hpsk_congestion dcqcn_scheme = {"dcqcn", sizeof(dcqcn), start,
                                      hear,    .paced = true, .advance = advance};
