#include "thread_kernel/mail/channel.h"

/* A sender's open segments are about as large together, however many receivers share them. */
#define ALL_SEGMENTS ((size_t)32 << 10)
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

void channel_open_segment(channel *ch, ring_place *writer, event_heaps *heaps)
{
    size_t size = channel_segment_size(ch);
    ring_segment *fresh = ch->oldest;
    if (ch->reused < atomic_load_explicit(&ch->finished, memory_order_acquire)) {
        ch->oldest = fresh->next;
        ch->reused++;
    } else {
        fresh = take_block(heaps, size);
    }
    /* The receiver read these lines last. Taking them back together costs one wait, not many. */
    for (size_t at = 0; at < size; at += CACHE_LINE)
        __builtin_prefetch((char *)fresh + at, 1);
    LINES_STREAM(size / CACHE_LINE);
    while (writer->cursor != writer->end)
        *writer->cursor++ = WORD_RETURNS;
    fresh->next = NULL;
    if (ch->newest)
        ch->newest->next = fresh;
    else
        ch->first = ch->oldest = fresh;
    ch->newest = fresh;
    *writer = (ring_place){fresh->words, fresh->words + ch->segment_words};
}

static void enter_next_segment(channel *ch, ring_place *reader)
{
    ring_segment *next =
        reader->end ? ((ring_segment *)(reader->end - ch->segment_words) - 1)->next : ch->first;
    if (reader->end)
        atomic_fetch_add_explicit(&ch->finished, 1, memory_order_release);
    *reader = (ring_place){next->words, next->words + ch->segment_words};
}

/* A segment is not used again while the receiver is in it, so a place in it has one meaning. */
size_t channel_read(channel *ch, ring_place *reader, const uint64_t *until, const uint64_t **words)
{
    if (reader->cursor == reader->end)
        enter_next_segment(ch, reader);
    size_t count = MIN(((uintptr_t)until - (uintptr_t)reader->cursor) / sizeof *until,
                       (size_t)(reader->end - reader->cursor));
    *words = reader->cursor;
    for (size_t at = 0; at < count; at += CACHE_LINE / sizeof **words)
        __builtin_prefetch(*words + at);
    LINES_STREAM(count / (CACHE_LINE / sizeof **words) + 1);
    reader->cursor += count;
    return count;
}
