#include "thread_kernel/mail/inbox.h"

#include "kernel/bundle.h"
#include "thread_kernel/mail/mail.h"
#include "thread_kernel/mail/output.h"

#define LOW_BITS ((uint64_t)CACHE_LINE - 1)
#define CACHED_EVENTS 8192

static void *untagged(uint64_t word)
{
    return (void *)(uintptr_t)(word & ~LOW_BITS); /* NOLINT(performance-no-int-to-ptr) */
}

NEVER_INLINE void inbox_deliver_bundle(mail *m, event *bundle)
{
    if (bundle_split(m->context, bundle) == SPLIT_DONE)
        mail_release(m, bundle);
    mail_post_sent(m);
}

static void unpack(mail *m, event *parcel)
{
    token_table *table = parcel_label_of(parcel)->table;
    for (const unsigned char *at = parcel->payload + sizeof(parcel_label);
         at < parcel->payload + parcel->size;) {
        unsigned route;
        bool is_anti_event;
        event *e = parcel_next(m->context, &at, table, &route, &is_anti_event);
        if (UNLIKELY(!is_anti_event && is_bundle(e)))
            inbox_deliver_bundle(m, e);
        else if (LIKELY(!is_anti_event))
            mail_post_event(m, route, slot_of(e));
        else if (route == m->thread)
            ARRAY_PUSH(&m->context->account, m->recalled, e);
        else
            mail_post(m, route, e, MAIL_ANTI_EVENT);
    }
    mail_release(m, parcel);
    m->unpacked++;
}

void inbox_receive(mail *m, event *e, unsigned tag)
{
    if (tag & MAIL_OUTBOUND)
        m->gateway->forward(m->gateway, e, tag & ~(unsigned)MAIL_OUTBOUND);
    else if (tag == MAIL_ANTI_EVENT)
        ARRAY_PUSH(&m->context->account, m->recalled, e);
    else if (tag == MAIL_PARCEL)
        unpack(m, e);
    else if (tag == MAIL_OUTPUT)
        output_hold(m, e);
    else
        queue_push(m->queue, slot_of(e));
}

/* Blocks from another core are asked for together, if they will still be cached when needed. */
static void take_words(mail *m, const uint64_t *word, const uint64_t *end, bool fetch)
{
    size_t late = 0;
    while (word < end) {
        uint64_t first = *word++;
        if (first & WORD_RETURNS) {
            void *block = untagged(first ^ WORD_RETURNS);
            if (UNLIKELY(!block))
                continue;
            if (fetch)
                __builtin_prefetch(block, 1);
            heap_give(&m->context->heaps, (unsigned)(first & LOW_BITS), block);
            continue;
        }
        slot arrived = {*word++, untagged(first)};
        LINES_STREAM(2); /* here, and back when its owner writes it again */
        bool is_late = arrived.time <= m->queue->base;
        late += is_late;
        if (fetch || is_late)
            __builtin_prefetch(arrived.event, 0, 2);
        if (LIKELY((first & LOW_BITS) == MAIL_EVENT))
            queue_push(m->queue, arrived);
        else
            inbox_receive(m, arrived.event, (unsigned)(first & LOW_BITS));
    }
    m->meter->effort.counts[COUNT_LATE] += (double)late;
}

static void drain_channel(mail *m, unsigned sender, const uint64_t *until)
{
    bool fetch = queue_size(m->queue) < CACHED_EVENTS;
    for (ring_place *reader = &m->inlets[sender]; reader->cursor != until;) {
        const uint64_t *words;
        size_t count = channel_read(m->from[sender], reader, until, &words);
        take_words(m, words, words + count, fetch);
    }
}

/* Clearing the bits, reading the notices and reading the words then cost one wait, not three. */
static void prepare_channels(const mail *m, unsigned word, uint64_t rung)
{
    ring_notice *notices = doorbell_notices(m->doorbell, m->shared->threads);
    uintptr_t asked = (uintptr_t)&m->doorbell->rung[word] / CACHE_LINE;
    PREFETCH_SHARED(&m->doorbell->rung[word], 1);
    for (; rung; rung &= rung - 1) {
        unsigned sender = word * 64 + lowest_bit(rung);
        if ((uintptr_t)&notices[sender] / CACHE_LINE != asked)
            PREFETCH_SHARED(&notices[sender], 0);
        asked = (uintptr_t)&notices[sender] / CACHE_LINE;
        __builtin_prefetch(m->inlets[sender].cursor);
    }
    LINES_CROSS(1); /* the first sender's words */
}

/* `rung` has a bit for each sender from `first` on. */
static void drain_channels(mail *m, unsigned first, uint64_t rung)
{
    ring_notice *notices = doorbell_notices(m->doorbell, m->shared->threads) + first;
    const uint64_t *until[64];
    for (uint64_t left = rung; left; left &= left - 1) {
        unsigned bit = lowest_bit(left);
        until[bit] = atomic_load_explicit(&notices[bit], memory_order_acquire);
        __builtin_prefetch(until[bit] - 1);
    }
    for (; rung; rung &= rung - 1)
        drain_channel(m, first + lowest_bit(rung), until[lowest_bit(rung)]);
}

bool inbox_drain(mail *m)
{
    bool any = false;
    doorbell *bell = m->doorbell;
    for (unsigned word = 0; word < doorbell_words(m->shared->threads); word++) {
        uint64_t rung = atomic_load(&bell->rung[word]);
        if (rung == 0)
            continue;
        any = true;
        prepare_channels(m, word, rung);
        drain_channels(m, word * 64, atomic_exchange(&bell->rung[word], 0));
    }
    if (m->unpacked > 0)
        mail_flush(m); /* the round waits for it */
    return any;
}

bool inbox_has_mail(const mail *m)
{
    for (unsigned word = 0; word < doorbell_words(m->shared->threads); word++)
        if (atomic_load_explicit(&m->doorbell->rung[word], memory_order_relaxed))
            return true;
    return false;
}
