/* Where other threads tell a thread of their batches, and learn whether it has begun to submit.
 *
 * All of it lies together. A few threads then share one cache line, and a receiver of many learns
 * of eight batches from each line. */
#ifndef HPSK_THREAD_KERNEL_MAIL_DOORBELL_H
#define HPSK_THREAD_KERNEL_MAIL_DOORBELL_H

#include "kernel/base.h"

#include <stdatomic.h>

typedef struct {
    /* The last round that the receiver began to submit. It stores this and then loads `rung`; a
     * sender sets its bit and then loads this. All four are sequentially consistent, so either the
     * receiver drains a batch before it submits, or the sender counts the batch. */
    atomic_uint_least64_t announced;
    atomic_uint_least64_t rung[]; /* a bit for each sender with news; the notices follow */
} doorbell;

/* A sender's place in its channel. Its release store pairs with the receiver's acquire load, and
 * hands over the channel, the words before that place, and whatever the words point to. */
typedef _Atomic(const uint64_t *) ring_notice;

static inline unsigned doorbell_words(unsigned threads)
{
    return (threads + 63) / 64;
}

/* Some processors fetch lines in pairs, so no two doorbells begin in neighbouring ones. */
static inline size_t doorbell_size(unsigned threads)
{
    return round_up(sizeof(doorbell) + doorbell_words(threads) * sizeof(atomic_uint_least64_t) +
                        threads * sizeof(ring_notice),
                    2 * CACHE_LINE);
}

/* By sender. */
static inline ring_notice *doorbell_notices(doorbell *bell, unsigned threads)
{
    return (ring_notice *)(bell->rung + doorbell_words(threads));
}

#endif
