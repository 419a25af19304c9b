/* Rings of words from one thread to one other.
 *
 * A ring is double-buffered: the sender fills one segment while the receiver reads another, and
 * they trade segments as they go. When the receiver lags, the sender adds a segment instead of
 * waiting, so a full ring neither blocks nor drops.
 *
 * Each side keeps its places in all its rings together, in memory of its own. A channel holds only
 * what the two share, and what they need when a segment ends. */
#ifndef HPSK_THREAD_KERNEL_MAIL_CHANNEL_H
#define HPSK_THREAD_KERNEL_MAIL_CHANNEL_H

#include "kernel/memory/event_heap.h"

/* About as many as a core can have cache lines on their way for, at two each. */
#define CHANNELS_AT_ONCE 12

typedef struct ring_segment {
    struct ring_segment *next; /* the sender sets it before it publishes any place in the next */
    _Alignas(16) uint64_t words[];
} ring_segment;

/* How far one side has come, and where that segment ends. It starts zeroed. */
typedef struct {
    uint64_t *cursor, *end;
} ring_place;

/* Written by the sender alone. */
typedef struct {
    ring_segment *newest, *oldest;
    uint64_t reused; /* segments */
} ring_chain;

/* Written by the sender. The release store of `until` pairs with the acquire load in ring_read, and
 * hands over the words before it, `first`, and whatever the words point to. */
typedef struct {
    _Atomic(uint64_t *) until;
    ring_segment *first;
} ring_notice;

typedef enum { RING_EVENTS, RING_RETURNS, RING_COUNT } ring_kind;

/* The two rings of an ordered pair of threads. */
typedef struct {
    _Alignas(CACHE_LINE) ring_notice notices[RING_COUNT];
    size_t segment_words; /* never changes; even, so that no pair of words straddles two */
    _Alignas(CACHE_LINE) ring_chain chains[RING_COUNT];

    /* Segments that the receiver has left. Its release store pairs with the acquire load in
     * ring_open_segment, and hands one back. */
    atomic_uint_least64_t finished[RING_COUNT];
} channel;

/* The sender divides its mail among so many threads. The channel and its segments come from the
 * sender's heaps and last as long, so that threads do not queue at the allocator for each. */
channel *channel_make(event_heaps *heaps, unsigned threads);

size_t channel_segment_size(const channel *ch);

void ring_open_segment(channel *ch, ring_kind ring, ring_place *writer, event_heaps *heaps);

/* Hands over all that has been written. */
static inline void ring_publish(channel *ch, ring_kind ring, const ring_place *writer)
{
    atomic_store_explicit(&ch->notices[ring].until, writer->cursor, memory_order_release);
}

/* The next stretch of published words, valid until the next call. Returns its length; 0 for none.
 */
size_t ring_read(channel *ch, ring_kind ring, ring_place *reader, const uint64_t **words);

#endif
