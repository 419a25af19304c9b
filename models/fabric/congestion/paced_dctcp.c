/* DCTCP (Alizadeh and others, 2010) as an adapter would run it: it starts at the link's speed, and
 * sets a rate from which its window follows. */
#include "congestion/paced.h"

#define USUAL_GAIN (1.0 / 16)

typedef struct {
    double alpha; /* the average share of packets that are marked */
    double round_end, heard, marked;
    double cut_until; /* the bytes that must be acknowledged before the rate changes again */
} dctcp;

static void start(hpsk_sender *s, void *state)
{
    ((dctcp *)state)->alpha = 1;
    s->window = s->rate * s->round_trip;
}

static void hear(hpsk_sender *s, void *state, const hpsk_feedback *f)
{
    const roce_settings *r = settings_of(s);
    dctcp *d = state;
    d->heard++;
    d->marked += f->marked;
    bool is_first = d->round_end == 0;
    bool new_round = ends_round(s, &d->round_end);
    if (new_round && !is_first) {
        d->alpha += (r->gain > 0 ? r->gain : USUAL_GAIN) * (d->marked / d->heard - d->alpha);
        d->heard = d->marked = 0;
    }
    if (s->acknowledged <= d->cut_until)
        return;
    if (f->marked) {
        s->rate = bounded(s, s->rate * (1 - d->alpha / 2));
        d->cut_until = s->acknowledged + s->in_flight;
    } else if (new_round) {
        double step = r->dctcp_increase >= 0 ? r->dctcp_increase / 8
                                             : s->network->payload_bytes / s->round_trip;
        s->rate = bounded(s, s->rate + step);
    }
    s->window = s->rate * s->round_trip;
}

const hpsk_congestion paced_dctcp_scheme = {"dctcp", sizeof(dctcp), start, hear, .paced = true};
