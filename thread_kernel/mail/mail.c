#include "thread_kernel/mail/mail.h"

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
    channel **place = &tk->shared->mailboxes[receiver].from[tk->context.thread];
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

void mail_post(thread_kernel *tk, unsigned route, event *e, unsigned tag)
{
    if (route == ROUTE_OTHER_RANK) {
        route = 0;
        tag |= MAIL_OUTBOUND;
    }
    if (route == tk->context.thread) {
        tk->gateway->forward(tk->gateway, e, tag & ~(unsigned)MAIL_OUTBOUND);
        return;
    }
    empty_outbox(tk); /* an anti-event must not overtake its event */
    add_to_batch(tk, route, e, tag);
}

void mail_post_event_slowly(thread_kernel *tk, unsigned route, event *e)
{
    if (route == ROUTE_OTHER_RANK && context_speculates(&tk->context))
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
        mailbox *box = &tk->shared->mailboxes[receiver];
        channel_publish(b->open);
        b->open = NULL;
        atomic_fetch_or(&box->doorbell[self / 64], (uint64_t)1 << self % 64);
        /* The tOETS rule: the receiver may have submitted without this batch, so we count it. */
        if (atomic_load(&box->announced) > tk->eets.submitted) {
            tk->eets.sent_earliest = stamp_min(tk->eets.sent_earliest, b->earliest);
            tk->eets.facts.invited = true;
        }
    }
}
