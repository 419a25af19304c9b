/* TIMELY (Mittal and others, 2015). Once in each round trip, the rate follows the gradient of the
 * delay. */
#include "congestion/paced.h"

#define GAIN 0.875
#define DECREASE 0.8
#define RISES_BEFORE_HYPER 5
#define USUAL_INCREASE 100
#define USUAL_HYPER_INCREASE 500
#define TIMESTAMP_BYTES 8

typedef struct {
    double round_end;
    double last_round_trip, growth; /* the latter is an average */
    uint64_t rises;                 /* in a row */
} timely;

static void start(hpsk_sender *s, void *state)
{
    (void)s;
    (void)state;
}

static void react(hpsk_sender *s, timely *t, double round_trip)
{
    const roce_settings *r = settings_of(s);
    t->growth += GAIN * (round_trip - t->last_round_trip - t->growth);
    double excess = round_trip < r->timely_low    ? 0
                    : round_trip > r->timely_high ? 1 - r->timely_high / round_trip
                                                  : t->growth / r->timely_min_rtt;
    double step = t->rises < RISES_BEFORE_HYPER
                      ? rate_or(s, r->increase, USUAL_INCREASE)
                      : rate_or(s, r->hyper_increase, USUAL_HYPER_INCREASE);
    s->rate = bounded(s, excess > 0 ? s->rate * (1 - DECREASE * excess) : s->rate + step);
    t->rises = excess > 0 ? 0 : t->rises + 1;
}

static void hear(hpsk_sender *s, void *state, const hpsk_feedback *f)
{
    timely *t = state;
    if (f->kind != HPSK_ACKNOWLEDGED || !ends_round(s, &t->round_end))
        return;
    if (t->last_round_trip > 0)
        react(s, t, f->round_trip);
    t->last_round_trip = f->round_trip;
}

const hpsk_congestion timely_scheme = {"timely", sizeof(timely), start,
                                       hear,     .paced = true,  .header_bytes = TIMESTAMP_BYTES};
