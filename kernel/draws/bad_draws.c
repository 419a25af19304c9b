#include "kernel/draws/bad_draws.h"

#include "kernel/label.h"

#include <stdio.h>

bool bad_draw_describe(const context *c, lenient_call call, char *text, size_t size)
{
    if (!c->bad_draws || !c->bad_draws->first[call].seen)
        return false;
    const bad_draw *bad = &c->bad_draws->first[call];
    char cause[160] = "hpsk_integer needs a count above 0, not 0";
    if (call == LENIENT_EXPONENTIAL)
        (void)snprintf(cause, sizeof cause,
                       "hpsk_exponential needs a finite mean of 0 or more, not %.15g", bad->mean);
    if (call == LENIENT_NORMAL)
        (void)snprintf(cause, sizeof cause,
                       "hpsk_normal needs a finite mean and a finite deviation of 0 or more, not "
                       "%.15g and %.15g",
                       bad->mean, bad->deviation);
    (void)snprintf(text, size, "%s at time %.15g: %s", label_of(&c->world->model, bad->lp).text,
                   bad->time, cause);
    return true;
}
