#include "thread_kernel/mail/channel.h"

void ring_open_segment(channel *ch, ring_kind ring, memory_account *account)
{
    ring_writer *writer = &ch->writers[ring];
    ring_segment *fresh = writer->oldest;
    if (writer->reused < atomic_load_explicit(&ch->readers[ring].finished, memory_order_acquire)) {
        writer->oldest = fresh->next;
        writer->reused++;
    } else {
        fresh = memory_need(account, sizeof *fresh);
        memory_touch(account, fresh, sizeof *fresh);
    }
    /* The receiver read these lines last. Taking them back together costs one wait, not many. */
    for (size_t at = 0; at < sizeof *fresh; at += CACHE_LINE)
        __builtin_prefetch((char *)fresh + at, 1);
    LINES_STREAM(sizeof *fresh / CACHE_LINE);
    fresh->next = NULL;
    if (writer->newest)
        writer->newest->next = fresh;
    else
        ch->notices[ring].first = writer->oldest = fresh;
    writer->newest = fresh;
    writer->opened++;
    writer->cursor = fresh->words;
    writer->end = fresh->words + SEGMENT_WORDS;
}

void channel_publish(channel *ch)
{
    for (int ring = 0; ring < RING_COUNT; ring++) {
        const ring_writer *writer = &ch->writers[ring];
        uint64_t words = writer->opened * SEGMENT_WORDS - (uint64_t)(writer->end - writer->cursor);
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
    } else if (reader->at == SEGMENT_WORDS) {
        reader->segment = reader->segment->next;
        reader->at = 0;
        atomic_store_explicit(&reader->finished, reader->words / SEGMENT_WORDS,
                              memory_order_release);
    }
    size_t count = MIN(waiting, SEGMENT_WORDS - reader->at);
    *words = reader->segment->words + reader->at;
    for (size_t at = 0; at < count; at += CACHE_LINE / sizeof **words)
        __builtin_prefetch(*words + at);
    LINES_STREAM(count / (CACHE_LINE / sizeof **words) + 1);
    reader->at += count;
    reader->words += count;
    return count;
}

void channel_clear(channel *ch, memory_account *account)
{
    for (int ring = 0; ring < RING_COUNT; ring++)
        for (ring_segment *s = ch->writers[ring].oldest, *next; s; s = next) {
            next = s->next;
            memory_release(account, s, sizeof *s);
        }
}
