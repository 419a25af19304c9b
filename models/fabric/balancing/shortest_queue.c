/* Adaptive routing: each packet takes the port with the fewest bytes to send. */
#include "balancing/schemes.h"

/* Ties go at random, or all idle switches would favour the same links. */
static uint32_t choose(const hpsk_choice *c, void *state)
{
    (void)state;
    uint32_t at = (uint32_t)hpsk_integer(c->lp, c->count);
    uint32_t best = at;
    for (uint32_t tried = 1; tried < c->count; tried++) {
        at = at + 1 < c->count ? at + 1 : 0;
        best = c->queued[at] < c->queued[best] ? at : best;
    }
    return best;
}

const hpsk_switch_balancer shortest_queue_scheme = {"shortest-queue", 0, choose};
