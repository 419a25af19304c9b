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
static void drain_channel(thread_kernel *tk, unsigned sender)
{
    channel *ch = tk->mail.from[sender];
    ring_place *readers = tk->mail.inlets[sender].readers;
    bool fetch = queue_size(&tk->queue) < CACHED_EVENTS;
    size_t late = 0;

    const uint64_t *words;
    for (size_t count; (count = ring_read(ch, RING_EVENTS, &readers[RING_EVENTS], &words)) > 0;)
        for (size_t i = 0; i < count; i += 2) {
            event *e = untagged(words[i + 1]);
            LINES_STREAM(2); /* here, and back when its owner writes it again */
            bool is_late = words[i] <= tk->queue.base;
            late += is_late;
            if (fetch || is_late)
                __builtin_prefetch(e, 0, 2);
            if (LIKELY((words[i + 1] & LOW_BITS) == MAIL_EVENT))
                queue_push(&tk->queue, (slot){words[i], e});
            else
                inbox_receive(tk, e, (unsigned)(words[i + 1] & LOW_BITS));
        }
    tk->meter.effort.counts[COUNT_LATE] += (double)late;
    for (size_t count; (count = ring_read(ch, RING_RETURNS, &readers[RING_RETURNS], &words)) > 0;)
        for (size_t i = 0; i < count; i++) {
            if (fetch)
                __builtin_prefetch(untagged(words[i]), 1);
            heap_give(&tk->context.heaps, (unsigned)(words[i] & LOW_BITS), untagged(words[i]));
        }
}

/* Asks for the lines that drain_channel will need first. */
static void prefetch_channel(const thread_kernel *tk, unsigned sender)
{
    for (int ring = 0; ring < RING_COUNT; ring++)
        __builtin_prefetch(tk->mail.inlets[sender].readers[ring].cursor);
    PREFETCH_SHARED(tk->mail.from[sender]->notices, 0);
}

/* `rung` has a bit for each sender from `first` on. */
static void drain_channels(thread_kernel *tk, unsigned first, uint64_t rung)
{
    uint64_t ahead = rung;
    for (int i = 0; i < CHANNELS_AT_ONCE && ahead; i++, ahead &= ahead - 1)
        prefetch_channel(tk, first + lowest_bit(ahead));
    LINES_CROSS(1); /* the words, which the first sender may have written since */
    for (; rung; rung &= rung - 1, ahead &= ahead - 1) {
        if (ahead)
            prefetch_channel(tk, first + lowest_bit(ahead));
        drain_channel(tk, first + lowest_bit(rung));
    }
}

bool inbox_drain(thread_kernel *tk)
{
    bool any = false;
    mailbox *box = &tk->shared->mailboxes[tk->context.thread];
    for (unsigned word = 0; word * 64 < tk->shared->threads; word++) {
        if (atomic_load(&box->doorbell[word]) == 0)
            continue;
        any = true;
        drain_channels(tk, word * 64, atomic_exchange(&box->doorbell[word], 0));
    }
    if (tk->mail.unpacked > 0)
        mail_flush(tk); /* the round waits for it */
    return any;
}

bool inbox_has_mail(const thread_kernel *tk)
{
    const mailbox *box = &tk->shared->mailboxes[tk->context.thread];
    for (unsigned word = 0; word * 64 < tk->shared->threads; word++)
        if (atomic_load_explicit(&box->doorbell[word], memory_order_relaxed))
            return true;
    return false;
}
