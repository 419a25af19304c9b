/* A ring of words from one thread to one other.
 *
 * The ring is double-buffered: the sender fills one segment while the receiver reads another, and
 * they trade segments as they go. When the receiver lags, the sender adds a segment instead of
 * waiting, so a full ring neither blocks nor drops. */
#ifndef HPSK_THREAD_KERNEL_MAIL_CHANNEL_H
#define HPSK_THREAD_KERNEL_MAIL_CHANNEL_H

#include "kernel/memory/event_heap.h"

/* About as many as a core can have cache lines on their way for, at two each. */
#define CHANNELS_AT_ONCE 12

typedef struct ring_segment {
    struct ring_segment *next; /* the sender sets it before it publishes any word of the next */
    _Alignas(16) uint64_t words[];
} ring_segment;

/* Both are written by the sender alone. It needs the chain only when a segment is full. */
typedef struct {
    uint64_t *cursor, *end;
    uint64_t opened; /* words, up to `end` */
} ring_writer;

typedef struct {
    ring_segment *newest, *oldest;
    uint64_t reused; /* words */
} ring_chain;

/* Written by the sender. The release store of `words` pairs with the acquire load in ring_read,
 * and hands over those words, `first`, and whatever the words point to. */
typedef struct {
    atomic_uint_least64_t words;
    ring_segment *first;
} ring_notice;

/* Written by the receiver alone. The release store of `finished` pairs with the acquire load in
 * ring_open_segment, and hands a segment back. */
typedef struct {
    ring_segment *segment;
    uint64_t words;
    size_t at;
    atomic_uint_least64_t finished; /* words, in whole segments */
} ring_reader;

typedef enum { RING_EVENTS, RING_RETURNS, RING_COUNT } ring_kind;

/* The two rings of an ordered pair of threads. Each side has cache lines of its own. */
typedef struct {
    _Alignas(CACHE_LINE) ring_writer writers[RING_COUNT];
    _Alignas(CACHE_LINE) ring_chain chains[RING_COUNT];
    _Alignas(CACHE_LINE) ring_notice notices[RING_COUNT];
    size_t segment_words; /* never changes; even, so that no pair of words straddles two */
    _Alignas(CACHE_LINE) ring_reader readers[RING_COUNT];
} channel;

/* The sender divides its mail among so many threads. The channel and its segments come from the
 * sender's heaps and last as long, so that threads do not queue at the allocator for each. */
channel *channel_make(event_heaps *heaps, unsigned threads);

size_t channel_segment_size(const channel *ch);

void ring_open_segment(channel *ch, ring_kind ring, event_heaps *heaps);

/* Room for `count` words. A ring is written always one word, or always two words, at a time. */
ALWAYS_INLINE uint64_t *ring_claim(channel *ch, ring_kind ring, size_t count, event_heaps *heaps)
{
    ring_writer *writer = &ch->writers[ring];
    if (UNLIKELY(writer->cursor == writer->end))
        ring_open_segment(ch, ring, heaps);
    uint64_t *room = writer->cursor;
    writer->cursor += count;
    return room;
}

void channel_publish(channel *ch);

/* The next stretch of published words, valid until the next call. Returns its length; 0 for none.
 */
size_t ring_read(channel *ch, ring_kind ring, const uint64_t **words);

/* By the receiver: asks for the lines that ring_read will need first. */
static inline void channel_prefetch(const channel *ch)
{
    PREFETCH_SHARED(ch->notices, 0);
    for (const ring_reader *r = ch->readers; r < ch->readers + RING_COUNT; r++)
        if (r->segment)
            __builtin_prefetch(r->segment->words + r->at);
}

#endif
