#include "kernel/results/warmup.h"

_Thread_local const context *warming __attribute__((tls_model("initial-exec")));

/* Finish handlers work out results, and load handlers rebuild what was counted before. */
bool warmup_covers(const context *c)
{
    return !hpsk_warmed_up(c) && context_activity(c) == ACTIVITY_HANDLER &&
           c->phase != PHASE_FINISH && c->phase != PHASE_SAVE && c->phase != PHASE_LOAD;
}

bool hpsk_warmed_up(const hpsk_lp *lp)
{
    return lp->now.time >= lp->world->settings.warmup;
}

double hpsk_warmup(const hpsk_lp *lp)
{
    return lp->world->settings.warmup;
}
