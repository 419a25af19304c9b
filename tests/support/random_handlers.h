/* What the random model's LPs do, and the rules that its set-up shares with them. */
#ifndef HPSK_TESTS_RANDOM_HANDLERS_H
#define HPSK_TESTS_RANDOM_HANDLERS_H

#include "random_model.h"

#include <math.h>

#define PAYLOAD_WORDS 5000

/* Sets `m->types` from the other fields. */
void random_types_fill(random_model *m);

static inline uint64_t mix(uint64_t hash, uint64_t value)
{
    hash = (hash ^ value) * 0x9e3779b97f4a7c15U + 1;
    hash = (hash ^ hash >> 32) * 0xd1342543de82ef95U;
    return hash ^ hash >> 29;
}

static inline unsigned pick_type(const random_model *m, uint64_t hash)
{
    unsigned type = (unsigned)(hash % RANDOM_TYPES);
    while (!(m->types_used >> type & 1))
        type = (type + 1) % RANDOM_TYPES;
    return type;
}

/* In a linked model some pairs have no link, the rest differ, and a few links are very short. */
static inline double usual_lookahead(const random_model *m, unsigned type, hpsk_id from, hpsk_id to)
{
    if (from == to || !m->linked)
        return from == to ? 0 : m->types[type].lookahead;
    uint64_t near = mix(mix(m->number, from * 4 / m->lps), to * 4 / m->lps);
    uint64_t pair = mix(mix(near, from), to);
    bool instant = m->near ? from % 7 == to % 7 && pair % 3 == 0 : pair % 97 == 0;
    return near % 4 == 0 ? INFINITY : instant ? 0 : m->lookahead + 0.25 * (double)(near >> 62);
}

static inline bool was_born_near(hpsk_id id)
{
    return id >> 62 == 3;
}

/* The states have no room for a home, so this reads it from the id. */
static inline hpsk_id home_of(const random_model *m, hpsk_id id)
{
    return was_born_near(id) ? id & UINT64_MAX >> __builtin_clzll(m->lps) : id;
}

/* For a send between these homes, from or to an LP that was born near its own. */
static inline double lookahead_by_homes(const random_model *m, unsigned type, hpsk_id from,
                                        hpsk_id to)
{
    bool related = from < m->lps && to < m->lps && m->family[from] == m->family[to];
    return related ? m->near_lookahead : usual_lookahead(m, type, from, to);
}

static inline double lookahead_to(const random_model *m, unsigned type, hpsk_id from, hpsk_id to)
{
    return from != to && (was_born_near(from) || was_born_near(to))
               ? lookahead_by_homes(m, type, home_of(m, from), home_of(m, to))
               : usual_lookahead(m, type, from, to);
}

#endif
