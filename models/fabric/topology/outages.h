/* When links are down, and what the switches know of it. All is fixed before the run. */
#ifndef HPSK_MODELS_FABRIC_OUTAGES_H
#define HPSK_MODELS_FABRIC_OUTAGES_H

#include "topology/topology.h"

#define MAX_EPOCHS 256

/* Takes a wire down, and the one that comes back beside it. `until` may be infinite. */
bool add_outage(topology *t, uint32_t number, double from, double until, problem *p);

/* Once all have been added. Switches learn of each change so long after it. */
bool make_epochs(topology *t, double delay, problem *p);

/* NULL if the wire has none. Any others follow it. */
const outage *first_outage(const topology *t, uint32_t number);

/* Whether the wire is down at any time in between. */
bool is_cut(const topology *t, uint32_t number, double from, double until);

static inline bool bit_at(const uint64_t *bits, size_t number)
{
    return bits[number / 64] >> number % 64 & 1;
}

static inline void set_bit(uint64_t *bits, size_t number)
{
    bits[number / 64] |= (uint64_t)1 << number % 64;
}

static inline bool is_down(const epoch *e, uint32_t number)
{
    return e->down && bit_at(e->down, number);
}

#endif
