#include "thread_kernel/mail.h"

#include "thread_kernel/history.h"
#include "thread_kernel/output.h"

#define LOW_BITS ((uint64_t)CACHE_LINE - 1)
#define CACHED_EVENTS 8192

static void *untagged(uint64_t word)
{
    return (void *)(uintptr_t)(word & ~LOW_BITS); /* NOLINT(performance-no-int-to-ptr) */
}

void mail_init(thread_kernel *tk)
{
    context *c = &tk->context;
    tk->mail.batches = memory_need_zeroed(&c->account, c->world->threads * sizeof(batch));
    tk->mail.open = memory_need(&c->account, c->world->threads * sizeof(unsigned));
    char *room = (char *)tk->mail.outbox_room;
    tk->mail.outbox = ((chunk *)(room + -(uintptr_t)room % CHUNK_BYTES))->slots;
    tk->mail.outbox_cursor = tk->mail.outbox;
    tk->mail.spent_cursor = tk->mail.spent;
}

channel *mail_open(thread_kernel *tk, unsigned receiver)
{
    channel **place = &tk->board->mailboxes[receiver].from[tk->context.thread];
    if (!*place)
        *place = memory_need_zeroed(&tk->context.account, sizeof(channel));
    tk->mail.batches[receiver] = (batch){*place, STAMP_NEVER};
    tk->mail.open[tk->mail.open_count++] = receiver;
    return *place;
}

/* Adds to the batch for another thread of this rank. */
ALWAYS_INLINE void add_to_batch(thread_kernel *tk, unsigned receiver, const event *e, unsigned tag)
{
    uint64_t *words = ring_claim(mail_channel(tk, receiver), RING_EVENTS, 2, &tk->context.account);
    words[0] = time_bits(e->key.time);
    words[1] = (uintptr_t)e | tag;
    stamp *earliest = &tk->mail.batches[receiver].earliest;
    if (UNLIKELY(e->key.time <= earliest->time) && !(tag & MAIL_OUTPUT))
        *earliest = stamp_min(*earliest, event_stamp(e));
}

static void empty_outbox(thread_kernel *tk)
{
    const slot *end = tk->mail.outbox_cursor;
    tk->mail.outbox_cursor = tk->mail.outbox;
    for (const slot *s = tk->mail.outbox; s < end; s++)
        add_to_batch(tk, world_route(tk->context.world, s->event->receiver), s->event, MAIL_EVENT);
}

ALWAYS_INLINE void count_and_release(thread_kernel *tk, event *e)
{
    context *c = &tk->context;
    c->counts.between_threads += event_owner(e) != c->thread && !(e->flags & EVENT_FROM_RANK);
    mail_release(tk, e);
}

static void return_spent(thread_kernel *tk)
{
    void **end = tk->mail.spent_cursor;
    tk->mail.spent_cursor = tk->mail.spent;
    for (void **spent = tk->mail.spent; spent < end; spent++)
        count_and_release(tk, *spent);
}

void mail_release_committed_slowly(thread_kernel *tk, event *e)
{
    return_spent(tk);
    count_and_release(tk, e);
}

static void receive(thread_kernel *tk, event *e, unsigned tag)
{
    if (tag & MAIL_OUTBOUND)
        tk->gateway->forward(tk->gateway, e, tag & ~(unsigned)MAIL_OUTBOUND);
    else if (tag == MAIL_ANTI_EVENT)
        history_annihilate(tk, e);
    else if (tag == MAIL_OUTPUT)
        output_hold(tk, e);
    else
        queue_push(&tk->queue, slot_of(e));
}

void mail_post(thread_kernel *tk, unsigned route, event *e, unsigned tag)
{
    if (route == ROUTE_OTHER_RANK) {
        route = 0;
        tag |= MAIL_OUTBOUND;
    }
    if (route == tk->context.thread) {
        receive(tk, e, tag);
        return;
    }
    empty_outbox(tk); /* an anti-event must not overtake its event */
    add_to_batch(tk, route, e, tag);
}

void mail_post_event_slowly(thread_kernel *tk, unsigned route, event *e)
{
    if (route == ROUTE_OTHER_RANK && tk->context.speculating)
        e->flags |= EVENT_SPECULATIVE;
    if (route == tk->context.thread)
        queue_push(&tk->queue, slot_of(e));
    else if (route != ROUTE_OTHER_RANK && chunk_has_room(tk->mail.outbox_cursor))
        chunk_append(&tk->mail.outbox_cursor, slot_of(e));
    else
        mail_post(tk, route, e, MAIL_EVENT);
}

void mail_flush(thread_kernel *tk)
{
    unsigned self = tk->context.thread;
    empty_outbox(tk);
    return_spent(tk);
    while (tk->mail.open_count > 0) {
        unsigned receiver = tk->mail.open[--tk->mail.open_count];
        batch *b = &tk->mail.batches[receiver];
        mailbox *box = &tk->board->mailboxes[receiver];
        channel_publish(b->open);
        b->open = NULL;
        atomic_fetch_or(&box->doorbell[self / 64], (uint64_t)1 << self % 64);
        /* The tOETS rule: the receiver may have reported without this batch, so we report it. */
        if (atomic_load(&box->announced) > tk->eets.submitted) {
            tk->eets.sent_earliest = stamp_min(tk->eets.sent_earliest, b->earliest);
            tk->eets.facts.invited = true;
        }
    }
}

/* Blocks from another core are asked for together, if they will still be cached when needed. */
static void drain_channel(thread_kernel *tk, channel *ch)
{
    bool fetch = queue_size(&tk->queue) < CACHED_EVENTS;
    const uint64_t *words;
    for (size_t count; (count = ring_read(ch, RING_EVENTS, &words)) > 0;)
        for (size_t i = 0; i < count; i += 2) {
            event *e = untagged(words[i + 1]);
            if (fetch)
                __builtin_prefetch(e, 0, 2);
            if (LIKELY((words[i + 1] & LOW_BITS) == MAIL_EVENT))
                queue_push(&tk->queue, (slot){words[i], e});
            else
                receive(tk, e, (unsigned)(words[i + 1] & LOW_BITS));
        }
    for (size_t count; (count = ring_read(ch, RING_RETURNS, &words)) > 0;)
        for (size_t i = 0; i < count; i++) {
            if (fetch)
                __builtin_prefetch(untagged(words[i]), 1);
            heap_give(&tk->context.heaps, (unsigned)(words[i] & LOW_BITS), untagged(words[i]));
        }
}

void mail_drain(thread_kernel *tk)
{
    mailbox *box = &tk->board->mailboxes[tk->context.thread];
    for (unsigned word = 0; word * 64 < tk->board->threads; word++) {
        if (atomic_load(&box->doorbell[word]) == 0)
            continue;
        for (uint64_t rung = atomic_exchange(&box->doorbell[word], 0); rung; rung &= rung - 1)
            drain_channel(tk, box->from[word * 64 + lowest_bit(rung)]);
    }
}

bool mail_waiting(const thread_kernel *tk)
{
    const mailbox *box = &tk->board->mailboxes[tk->context.thread];
    for (unsigned word = 0; word * 64 < tk->board->threads; word++)
        if (atomic_load_explicit(&box->doorbell[word], memory_order_relaxed))
            return true;
    return false;
}
