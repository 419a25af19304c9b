/* The sender goes round all its paths, whatever happens on them. */
#include "balancing/rota.h"
#include "balancing/schemes.h"

static uint32_t choose(const hpsk_sender *s, void *state)
{
    return next_in_turn(s, state);
}

const hpsk_balancer oblivious_scheme = {"oblivious", sizeof(rota), 0, choose};
