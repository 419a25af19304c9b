/* The first window stays. With credits, and in RoCE, there is no window at all. */
#include "congestion/schemes.h"

#include <math.h>

static void start(hpsk_sender *s, void *state)
{
    (void)state;
    s->window = s->network->credits || s->network->paced ? INFINITY : s->network->first_window;
}

static void hear(hpsk_sender *s, void *state, const hpsk_feedback *f)
{
    (void)s;
    (void)state;
    (void)f;
}

const hpsk_congestion no_scheme = {"none", 0, start, hear};
