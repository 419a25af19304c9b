/* The sender goes round all its paths, passing over those that have met congestion. */
#include "balancing/rota.h"
#include "balancing/schemes.h"

typedef struct {
    rota rota;
    uint8_t penalties[];
} bitmap;

static uint32_t choose(const hpsk_sender *s, void *state)
{
    bitmap *b = state;
    return next_without_penalty(s, &b->rota, b->penalties);
}

static void hear(const hpsk_sender *s, void *state, const hpsk_feedback *f)
{
    (void)s;
    penalise(((bitmap *)state)->penalties, f);
}

const hpsk_balancer bitmap_scheme = {"bitmap", sizeof(bitmap), 1, choose, hear};
