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

void ring_open_segment(channel *ch, ring_kind ring, event_heaps *heaps)
{
    ring_chain *chain = &ch->chains[ring];
    size_t size = channel_segment_size(ch);
    ring_segment *fresh = chain->oldest;
    if (chain->reused < atomic_load_explicit(&ch->readers[ring].finished, memory_order_acquire)) {
        chain->oldest = fresh->next;
        chain->reused += ch->segment_words;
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
    ch->writers[ring] = (ring_writer){fresh->words, fresh->words + ch->segment_words,
                                      ch->writers[ring].opened + ch->segment_words};
}

void channel_publish(channel *ch)
{
    for (int ring = 0; ring < RING_COUNT; ring++) {
        const ring_writer *writer = &ch->writers[ring];
        uint64_t words = writer->opened - (uint64_t)(writer->end - writer->cursor);
        atomic_store_explicit(&ch->notices[ring].words, words, memory_order_release);
    }
}

size_t ring_read(channel *ch, ring_kind ring, const uint64_t **words)
{
    ring_reader *reader = &ch->readers[ring];
    uint64_t waiting =
        atomic_load_explicit(&ch->notices[ring].words, memory_order_acquire) - reader->words;
    if (waiting == 0)
        return 0;
    if (!reader->segment) {
        reader->segment = ch->notices[ring].first;
    } else if (reader->at == ch->segment_words) {
        reader->segment = reader->segment->next;
        reader->at = 0;
        atomic_store_explicit(&reader->finished, reader->words, memory_order_release);
    }
    size_t count = MIN(waiting, ch->segment_words - reader->at);
    *words = reader->segment->words + reader->at;
    for (size_t at = 0; at < count; at += CACHE_LINE / sizeof **words)
        __builtin_prefetch(*words + at);
    LINES_STREAM(count / (CACHE_LINE / sizeof **words) + 1);
    reader->at += count;
    reader->words += count;
    return count;
}
