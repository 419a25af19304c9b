/* Three draws return a value whatever their parameters. --check-rollback warns of bad ones. */
#ifndef HPSK_KERNEL_DRAWS_BAD_DRAWS_H
#define HPSK_KERNEL_DRAWS_BAD_DRAWS_H

#include "kernel/context.h"

typedef enum { LENIENT_INTEGER, LENIENT_EXPONENTIAL, LENIENT_NORMAL, LENIENT_CALLS } lenient_call;

typedef struct {
    bool seen;
    hpsk_id lp;
    double time, mean, deviation;
} bad_draw;

typedef struct bad_draws {
    bad_draw first[LENIENT_CALLS];
} bad_draws;

static inline void bad_draw_note(const context *c, lenient_call call, double mean, double deviation)
{
    if (c->bad_draws && !c->bad_draws->first[call].seen)
        c->bad_draws->first[call] = (bad_draw){true, c->self, c->now.time, mean, deviation};
}

/* Returns false if the context has seen no bad use of the call. */
bool bad_draw_describe(const context *c, lenient_call call, char *text, size_t size);

#endif
