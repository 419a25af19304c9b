/* PHOLD: every event sends one event, to its own LP or to another, after a random delay. */
#ifndef HPSK_MODELS_PHOLD_H
#define HPSK_MODELS_PHOLD_H

#include <hpsk.h>

enum { DELAYS_EXPONENTIAL, DELAYS_CONSTANT, DELAYS_UNIFORM, DELAYS_BIMODAL, DELAYS_HEAVY_TAILED };

typedef struct {
    uint64_t lps, population;
    double lookahead, mean;
    double remote, locality, hot;
    bool local, groups_given;
    uint64_t groups;
    double conservative_share;
    int delays;
    bool ties;
    double shift, shift_at;
    uint64_t work;
    double skew, skew_period;
    uint64_t payload, state;

    hpsk_lp_type types[2]; /* optimistic, then conservative */
    double warmup;
    hpsk_flag flags[24];
} phold;

/* Fills in the defaults and returns the model, which keeps pointing to `p`. After changing any
 * parameter, call the model's `configure`; hpsk_main does. */
hpsk_model phold_model(phold *p);

#endif
