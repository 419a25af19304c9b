/* What the shipped paced schemes share. */
#ifndef HPSK_MODELS_FABRIC_CONGESTION_PACED_H
#define HPSK_MODELS_FABRIC_CONGESTION_PACED_H

#include "congestion/schemes.h"
#include "fabric.h"

#define USUAL_MIN_RATE 1000

static inline const roce_settings *settings_of(const hpsk_sender *s)
{
    return &((const fabric *)hpsk_data(s->lp))->roce;
}

/* A flag's rate, or if that is not given, so many Mbit/s for each 100 Gbit/s of the link. */
static inline double rate_or(const hpsk_sender *s, double flag, double usual)
{
    return flag >= 0 ? flag / 8 : usual * 1e-5 * s->line_rate;
}

static inline double bounded(const hpsk_sender *s, double rate)
{
    double least = rate_or(s, settings_of(s)->min_rate, USUAL_MIN_RATE);
    rate = rate > least ? rate : least;
    return rate < s->line_rate ? rate : s->line_rate;
}

/* Whether a packet has been acknowledged that left after `round_end` was last set, which is then
 * set anew. */
static inline bool ends_round(const hpsk_sender *s, double *round_end)
{
    if (s->acknowledged <= *round_end)
        return false;
    *round_end = s->acknowledged + s->in_flight;
    return true;
}

#endif
