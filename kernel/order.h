/* Simulated time, and the one order in which events run. */
#ifndef HPSK_KERNEL_ORDER_H
#define HPSK_KERNEL_ORDER_H

#include "kernel/base.h"

#include <math.h>
#include <string.h>

/* A time and a causal depth: an event sent for its sender's own time is one deeper than its cause.
 * A child's stamp is strictly later than its cause's, so every bound needs only a stamp. */
typedef struct {
    double time;
    uint64_t depth;
} stamp;

#define STAMP_ZERO ((stamp){0, 0})
#define STAMP_NEVER ((stamp){INFINITY, 0})

static inline bool stamp_before(stamp a, stamp b)
{
    return a.time < b.time || (a.time == b.time && a.depth < b.depth);
}

static inline stamp stamp_min(stamp a, stamp b)
{
    return stamp_before(b, a) ? b : a;
}

static inline stamp stamp_max(stamp a, stamp b)
{
    return stamp_before(a, b) ? b : a;
}

/* The stamp of an event sent from `cause` with this delay. It never falls as either one rises. */
static inline stamp stamp_after(stamp cause, double delay)
{
    double time = cause.time + delay;
    return time > cause.time ? (stamp){time, 0} : (stamp){cause.time, cause.depth + 1};
}

/* The earliest stamp that an event sent from `cause` may have, under this lookahead. It leaves 8 to
 * 16 units in the last place for rounding. It too is later than `cause`, and never falls as either
 * one rises. Sends are checked against it, and every horizon is built from it. */
static inline stamp earliest_arrival(stamp cause, double lookahead)
{
    double time = (cause.time + lookahead) * (1 - 0x1p-49);
    return time > cause.time ? (stamp){time, 0} : (stamp){cause.time, cause.depth + 1};
}

static inline double clock_step(double time)
{
    return nextafter(time, INFINITY) - time;
}

/* Where an interrupted run ends: just after its latest event, and not before it began. */
static inline stamp stamp_past(double latest_time, stamp start)
{
    return stamp_max((stamp){nextafter(latest_time, INFINITY), 0}, start);
}

/* Times are never negative, so their bits order as they do. */
static inline uint64_t time_bits(double time)
{
    uint64_t bits;
    memcpy(&bits, &time, sizeof bits);
    return bits;
}

static inline double time_from_bits(uint64_t bits)
{
    double time;
    memcpy(&time, &bits, sizeof time);
    return time;
}

/* The full order. Nothing in it depends on layout or arrival. */
typedef struct {
    double time;
    uint64_t rank; /* depth (32 bits), biased priority (16), tie-break or shuffle (16); or PLACED */
    uint64_t sender; /* an hpsk_id */
    uint64_t serial; /* the sender's send count (48 bits), then the allocating thread (16) */
} event_key;

#define PRIORITY_BIAS 32768
#define OWNER_BITS 16

static inline uint64_t rank_of(uint64_t depth, int priority)
{
    return depth << 32 | (uint64_t)(priority + PRIORITY_BIAS) << 16;
}

/* In the rank of an event from hpsk_layer_send_placed. Such a rank is a depth as a whole, and is
 * greater than any depth that is counted. */
#define PLACED ((uint64_t)1 << 63)

static inline stamp key_stamp(const event_key *key)
{
    return (stamp){key->time, UNLIKELY(key->rank & PLACED) ? key->rank : key->rank >> 32};
}

/* No event at this depth has a lower rank, and all at lesser depths have. */
static inline uint64_t least_rank(uint64_t depth)
{
    return depth & PLACED ? depth : depth << 32;
}

static inline uint64_t key_sequence(const event_key *key)
{
    return key->serial >> OWNER_BITS;
}

static inline bool key_before(const event_key *a, const event_key *b)
{
    if (a->time != b->time)
        return a->time < b->time;
    if (a->rank != b->rank)
        return a->rank < b->rank;
    if (a->sender != b->sender)
        return a->sender < b->sender;
    return key_sequence(a) < key_sequence(b);
}

#endif
