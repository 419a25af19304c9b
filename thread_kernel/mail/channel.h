/* A ring of words from one thread to one other.
 *
 * It is double-buffered: the sender fills one segment while the receiver reads another, and they
 * trade segments as they go. When the receiver lags, the sender adds a segment instead of waiting,
 * so a full ring neither blocks nor drops.
 *
 * Each side keeps its places in all its channels together, in memory of its own, and the sender
 * publishes its place in the receiver's doorbell. So they need the channel itself only when a
 * segment ends. */
#ifndef HPSK_THREAD_KERNEL_MAIL_CHANNEL_H
#define HPSK_THREAD_KERNEL_MAIL_CHANNEL_H

#include "kernel/memory/event_heap.h"

/* A message is two words: an event's address with its tag, and its time. A word with this bit
 * stands alone. It is a spent block's address with its stack, or nothing but the bit. */
#define WORD_RETURNS ((uint64_t)1 << 63)

typedef struct ring_segment {
    struct ring_segment *next; /* the sender sets it before it publishes any place in the next */
    uint64_t words[];
} ring_segment;

/* How far one side has come, and where that segment ends. It starts zeroed. */
typedef struct {
    uint64_t *cursor, *end;
} ring_place;

typedef struct {
    size_t segment_words; /* never changes */

    /* Written by the sender alone. The receiver reads `first` once a place has been published. */
    ring_segment *first, *newest, *oldest;
    uint64_t reused; /* segments */

    /* Segments that the receiver has left. Its release store pairs with the acquire load in
     * channel_open_segment, and hands one back. */
    atomic_uint_least64_t finished;
} channel;

/* The sender divides its mail among so many threads. The channel and its segments come from the
 * sender's heaps and last as long, so that threads do not queue at the allocator for each. */
channel *channel_make(event_heaps *heaps, unsigned threads);

size_t channel_segment_size(const channel *ch);

/* Words that are left in the last segment are filled, so that no message straddles two. */
void channel_open_segment(channel *ch, ring_place *writer, event_heaps *heaps);

/* The next stretch of words before the published place, which the reader has not reached. It is
 * valid until the next call. Returns its length. */
size_t channel_read(channel *ch, ring_place *reader, const uint64_t *until, const uint64_t **words);

#endif
