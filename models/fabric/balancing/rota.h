/* Going round all of a flow's paths in an order that changes with each round, and passing over
 * those that have met congestion. */
#ifndef HPSK_MODELS_FABRIC_BALANCING_ROTA_H
#define HPSK_MODELS_FABRIC_BALANCING_ROTA_H

#include <hpsk-fabric.h>

#define MARK_PENALTY 1
#define TRIM_PENALTY 4
#define MAX_PENALTY 15

typedef struct {
    uint16_t turn, scramble;
} rota;

/* A round has a power of two of turns, and those past the last path are left out. */
static inline uint32_t next_in_turn(const hpsk_sender *s, rota *r)
{
    uint32_t paths = s->network->paths;
    uint32_t mask = paths > 1 ? UINT32_MAX >> __builtin_clz(paths - 1) : 0;
    uint32_t path;
    do {
        if ((r->turn & mask) == 0)
            r->scramble = (uint16_t)hpsk_random_bits(s->lp);
        path = (uint32_t)(r->turn++ ^ r->scramble) & mask;
    } while (path >= paths);
    return path;
}

/* How often the path of a reply is to be passed over. A time-out tells of no path. */
static inline unsigned penalty_of(const hpsk_feedback *f)
{
    return f->kind == HPSK_TRIMMED && !f->at_last_hop ? TRIM_PENALTY : f->marked ? MARK_PENALTY : 0;
}

static inline bool praises_its_path(const hpsk_feedback *f)
{
    return f->kind != HPSK_TIMED_OUT && penalty_of(f) == 0;
}

static inline void penalise(uint8_t *penalties, const hpsk_feedback *f)
{
    unsigned sum = penalties[f->path] + penalty_of(f);
    penalties[f->path] = (uint8_t)(sum < MAX_PENALTY ? sum : MAX_PENALTY);
}

/* Only the first path that is passed over works off some of its penalty. */
static inline uint32_t next_without_penalty(const hpsk_sender *s, rota *r, uint8_t *penalties)
{
    uint32_t path = next_in_turn(s, r);
    if (penalties[path] == 0)
        return path;
    penalties[path]--;
    for (uint32_t tries = 0; tries < s->network->paths; tries++) {
        path = next_in_turn(s, r);
        if (penalties[path] == 0)
            break;
    }
    return path;
}

#endif
