/* A path that has just delivered a packet unmarked is used again. Otherwise the sender goes round
 * all its paths, passing over those that have met congestion. */
#include "balancing/rota.h"
#include "balancing/schemes.h"

#define GOOD_PATHS 8

/* Checkpoints hold this layout, with a byte for each number. */
typedef struct {
    uint8_t good[GOOD_PATHS];
    uint8_t first_good, good_count;
    uint8_t turn, scramble;
    uint8_t penalties[];
} mixed;

/* The upper bytes of those numbers lie behind the penalties, if there are paths enough to need
 * them. Otherwise this is NULL. */
static mixed *upper_bytes(const hpsk_sender *s, mixed *c)
{
    return s->network->paths > UINT8_MAX + 1 ? (mixed *)(c->penalties + s->network->paths) : NULL;
}

static void hear(const hpsk_sender *s, void *state, const hpsk_feedback *f)
{
    mixed *c = state;
    if (!praises_its_path(f)) {
        penalise(c->penalties, f);
    } else if (c->good_count < GOOD_PATHS) {
        unsigned place = (unsigned)(c->first_good + c->good_count++) % GOOD_PATHS;
        mixed *upper = upper_bytes(s, c);
        c->good[place] = (uint8_t)f->path;
        if (upper)
            upper->good[place] = (uint8_t)(f->path >> 8);
    }
}

static uint32_t choose(const hpsk_sender *s, void *state)
{
    mixed *c = state;
    mixed *upper = upper_bytes(s, c);
    if (c->good_count > 0) {
        unsigned place = c->first_good++ % GOOD_PATHS;
        c->good_count--;
        return c->good[place] | (upper ? (uint32_t)upper->good[place] << 8 : 0);
    }
    rota r = {c->turn, c->scramble};
    if (upper)
        r = (rota){(uint16_t)(r.turn | upper->turn << 8),
                   (uint16_t)(r.scramble | upper->scramble << 8)};
    uint32_t path = next_without_penalty(s, &r, c->penalties);
    c->turn = (uint8_t)r.turn;
    c->scramble = (uint8_t)r.scramble;
    if (upper) {
        upper->turn = (uint8_t)(r.turn >> 8);
        upper->scramble = (uint8_t)(r.scramble >> 8);
    }
    return path;
}

const hpsk_balancer mixed_scheme = {"mixed", 2 * sizeof(mixed), 1, choose, hear};
