#include "thread_kernel/mail/channel.h"

/* A sender's open segments are about as large together, however many receivers share them. */
#define ALL_SEGMENTS ((size_t)16 << 10)
#define LARGEST_SEGMENT 2048
#define SMALLEST_SEGMENT 256

static void *take_block(event_heaps *heaps, size_t size)
{
    return heap_need(heaps, heap_stack(HEAP_RECORDS, size), size);
}

channel *channel_make(event_heaps *heaps, unsigned threads)
{
    size_t size = MAX(MIN(ALL_SEGMENTS / threads, LARGEST_SEGMENT), SMALLEST_SEGMENT);
    channel *ch = take_block(heaps, sizeof *ch);
    *ch = (channel){.segment_words =
                        (class_size(size_class(size)) - sizeof(ring_segment)) / sizeof(uint64_t)};
    return ch;
}

size_t channel_segment_size(const channel *ch)
{
    return sizeof(ring_segment) + ch->segment_words * sizeof(uint64_t);
}

void ring_open_segment(channel *ch, ring_kind ring, ring_place *writer, event_heaps *heaps)
{
    ring_chain *chain = &ch->chains[ring];
    size_t size = channel_segment_size(ch);
    ring_segment *fresh = chain->oldest;
    if (chain->reused < atomic_load_explicit(&ch->finished[ring], memory_order_acquire)) {
        chain->oldest = fresh->next;
        chain->reused++;
    } else {
        fresh = take_block(heaps, size);
    }
    /* The receiver read these lines last. Taking them back together costs one wait, not many. */
    for (size_t at = 0; at < size; at += CACHE_LINE)
        __builtin_prefetch((char *)fresh + at, 1);
    LINES_STREAM(size / CACHE_LINE);
    fresh->next = NULL;
    if (chain->newest)
        chain->newest->next = fresh;
    else
        ch->notices[ring].first = chain->oldest = fresh;
    chain->newest = fresh;
    *writer = (ring_place){fresh->words, fresh->words + ch->segment_words};
}

static void enter_next_segment(channel *ch, ring_kind ring, ring_place *reader)
{
    ring_segment *next = ch->notices[ring].first;
    if (reader->end) {
        next = ((ring_segment *)(reader->end - ch->segment_words) - 1)->next;
        atomic_fetch_add_explicit(&ch->finished[ring], 1, memory_order_release);
    }
    *reader = (ring_place){next->words, next->words + ch->segment_words};
}

/* A segment is not used again while the receiver is in it, so a place in it has one meaning. */
size_t ring_read(channel *ch, ring_kind ring, ring_place *reader, const uint64_t **words)
{
    const uint64_t *until = atomic_load_explicit(&ch->notices[ring].until, memory_order_acquire);
    if (until == reader->cursor)
        return 0;
    if (reader->cursor == reader->end)
        enter_next_segment(ch, ring, reader);
    size_t count = MIN(((uintptr_t)until - (uintptr_t)reader->cursor) / sizeof *until,
                       (size_t)(reader->end - reader->cursor));
    *words = reader->cursor;
    for (size_t at = 0; at < count; at += CACHE_LINE / sizeof **words)
        __builtin_prefetch(*words + at);
    LINES_STREAM(count / (CACHE_LINE / sizeof **words) + 1);
    reader->cursor += count;
    return count;
}
