#include "thread_kernel/mail/inbox.h"

#include "thread_kernel/mail/mail.h"
#include "thread_kernel/mail/output.h"

#define LOW_BITS ((uint64_t)CACHE_LINE - 1)
#define CACHED_EVENTS 8192

static void *untagged(uint64_t word)
{
    return (void *)(uintptr_t)(word & ~LOW_BITS); /* NOLINT(performance-no-int-to-ptr) */
}

static void unpack(thread_kernel *tk, event *parcel)
{
    token_table *table = untagged(parcel->key.sender);
    for (const unsigned char *at = parcel->payload; at < parcel->payload + parcel->size;) {
        unsigned route;
        bool is_anti_event;
        event *e = parcel_next(&tk->context, &at, table, &route, &is_anti_event);
        if (LIKELY(!is_anti_event))
            mail_post_event(tk, route, slot_of(e));
        else if (route == tk->context.thread)
            ARRAY_PUSH(&tk->context.account, tk->recalled, e);
        else
            mail_post(tk, route, e, MAIL_ANTI_EVENT);
    }
    mail_release(tk, parcel);
    tk->mail.unpacked++;
}

void inbox_receive(thread_kernel *tk, event *e, unsigned tag)
{
    if (tag & MAIL_OUTBOUND)
        tk->gateway->forward(tk->gateway, e, tag & ~(unsigned)MAIL_OUTBOUND);
    else if (tag == MAIL_ANTI_EVENT)
        ARRAY_PUSH(&tk->context.account, tk->recalled, e);
    else if (tag == MAIL_PARCEL)
        unpack(tk, e);
    else if (tag == MAIL_OUTPUT)
        output_hold(tk, e);
    else
        queue_push(&tk->queue, slot_of(e));
}

/* Blocks from another core are asked for together, if they will still be cached when needed. */
static void take_words(thread_kernel *tk, const uint64_t *word, const uint64_t *end, bool fetch)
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
            heap_give(&tk->context.heaps, (unsigned)(first & LOW_BITS), block);
            continue;
        }
        slot arrived = {*word++, untagged(first)};
        LINES_STREAM(2); /* here, and back when its owner writes it again */
        bool is_late = arrived.time <= tk->queue.base;
        late += is_late;
        if (fetch || is_late)
            __builtin_prefetch(arrived.event, 0, 2);
        if (LIKELY((first & LOW_BITS) == MAIL_EVENT))
            queue_push(&tk->queue, arrived);
        else
            inbox_receive(tk, arrived.event, (unsigned)(first & LOW_BITS));
    }
    tk->meter.effort.counts[COUNT_LATE] += (double)late;
}

static void drain_channel(thread_kernel *tk, unsigned sender, const uint64_t *until)
{
    bool fetch = queue_size(&tk->queue) < CACHED_EVENTS;
    for (ring_place *reader = &tk->mail.inlets[sender]; reader->cursor != until;) {
        const uint64_t *words;
        size_t count = channel_read(tk->mail.from[sender], reader, until, &words);
        take_words(tk, words, words + count, fetch);
    }
}

/* Clearing the bits, reading the notices and reading the words then cost one wait, not three. */
static void prepare_channels(const thread_kernel *tk, unsigned word, uint64_t rung)
{
    ring_notice *notices = doorbell_notices(tk->mail.doorbell, tk->shared->threads);
    uintptr_t asked = (uintptr_t)&tk->mail.doorbell->rung[word] / CACHE_LINE;
    PREFETCH_SHARED(&tk->mail.doorbell->rung[word], 1);
    for (; rung; rung &= rung - 1) {
        unsigned sender = word * 64 + lowest_bit(rung);
        if ((uintptr_t)&notices[sender] / CACHE_LINE != asked)
            PREFETCH_SHARED(&notices[sender], 0);
        asked = (uintptr_t)&notices[sender] / CACHE_LINE;
        __builtin_prefetch(tk->mail.inlets[sender].cursor);
    }
    LINES_CROSS(1); /* the first sender's words */
}

/* `rung` has a bit for each sender from `first` on. */
static void drain_channels(thread_kernel *tk, unsigned first, uint64_t rung)
{
    ring_notice *notices = doorbell_notices(tk->mail.doorbell, tk->shared->threads) + first;
    const uint64_t *until[64];
    for (uint64_t left = rung; left; left &= left - 1) {
        unsigned bit = lowest_bit(left);
        until[bit] = atomic_load_explicit(&notices[bit], memory_order_acquire);
        __builtin_prefetch(until[bit] - 1);
    }
    for (; rung; rung &= rung - 1)
        drain_channel(tk, first + lowest_bit(rung), until[lowest_bit(rung)]);
}

bool inbox_drain(thread_kernel *tk)
{
    bool any = false;
    doorbell *bell = tk->mail.doorbell;
    for (unsigned word = 0; word < doorbell_words(tk->shared->threads); word++) {
        uint64_t rung = atomic_load(&bell->rung[word]);
        if (rung == 0)
            continue;
        any = true;
        prepare_channels(tk, word, rung);
        drain_channels(tk, word * 64, atomic_exchange(&bell->rung[word], 0));
    }
    if (tk->mail.unpacked > 0)
        mail_flush(tk); /* the round waits for it */
    return any;
}

bool inbox_has_mail(const thread_kernel *tk)
{
    for (unsigned word = 0; word < doorbell_words(tk->shared->threads); word++)
        if (atomic_load_explicit(&tk->mail.doorbell->rung[word], memory_order_relaxed))
            return true;
    return false;
}
