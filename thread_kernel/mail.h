/* Moving events between thread kernels, and spent blocks back to the threads that own them. */
#ifndef HPSK_THREAD_KERNEL_MAIL_H
#define HPSK_THREAD_KERNEL_MAIL_H

#include "thread_kernel/thread_kernel.h"

channel *mail_open(thread_kernel *tk, unsigned receiver);

ALWAYS_INLINE channel *mail_channel(thread_kernel *tk, unsigned receiver)
{
    channel *open = tk->mail.batches[receiver].open;
    return LIKELY(open) ? open : mail_open(tk, receiver);
}

/* Adds to the batch for another thread of this rank. */
ALWAYS_INLINE void mail_write(thread_kernel *tk, unsigned receiver, const event *e, unsigned tag)
{
    uint64_t *words = ring_claim(mail_channel(tk, receiver), RING_EVENTS, 2, &tk->context.account);
    words[0] = time_bits(e->key.time);
    words[1] = (uintptr_t)e | tag;
    stamp *earliest = &tk->mail.batches[receiver].earliest;
    if (UNLIKELY(e->key.time <= earliest->time) && !(tag & MAIL_OUTPUT))
        *earliest = stamp_min(*earliest, event_stamp(e));
}

/* Hands an event, anti-event or output to whoever is at the end of `route`, this thread included.
 */
void mail_post(thread_kernel *tk, unsigned route, event *e, unsigned tag);

ALWAYS_INLINE void mail_post_event(thread_kernel *tk, unsigned route, event *e)
{
    if (route == tk->context.thread) {
        queue_push(&tk->queue, slot_of(e));
        return;
    }
    heap_prefetch(&tk->context.heaps, e->stack); /* another core read it last */
    if (LIKELY(route != ROUTE_OTHER_RANK))
        mail_write(tk, route, e, MAIL_EVENT);
    else
        mail_post(tk, route, e, MAIL_EVENT);
}

/* Posts what the last handler sent. */
ALWAYS_INLINE void mail_post_sent(thread_kernel *tk)
{
    context *c = &tk->context;
    size_t count = c->sent.count;
    c->sent.count = 0;
    for (size_t i = 0; i < count; i++)
        mail_post_event(tk, c->sent.items[i].route, c->sent.items[i].event);
}

/* Frees a block from any thread's heaps. */
ALWAYS_INLINE void mail_release_block(thread_kernel *tk, unsigned owner, unsigned stack,
                                      void *block)
{
    if (owner == tk->context.thread)
        heap_give(&tk->context.heaps, stack, block);
    else
        *ring_claim(mail_channel(tk, owner), RING_RETURNS, 1, &tk->context.account) =
            (uintptr_t)block | stack;
}

ALWAYS_INLINE void mail_release(thread_kernel *tk, event *e)
{
    mail_release_block(tk, event_owner(e), e->stack, e);
}

ALWAYS_INLINE void mail_release_committed(thread_kernel *tk, event *e, event_tag tag)
{
    if (tag.owner == tk->context.thread) {
        heap_give(&tk->context.heaps, tag.stack, e);
        return;
    }
    tk->context.counts.between_threads += !(tag.flags & EVENT_FROM_RANK);
    mail_release_block(tk, tag.owner, tag.stack, e);
}

static inline void mail_release_cancelled(thread_kernel *tk, event *e)
{
    tk->cancelled_bytes -= MIN(tk->cancelled_bytes, sizeof *e + e->size);
    mail_release(tk, e);
}

/* Publishes every open batch. */
void mail_flush(thread_kernel *tk);

/* Takes in all that other threads have published. Anti-events roll back at once. */
void mail_drain(thread_kernel *tk);

bool mail_waiting(const thread_kernel *tk);

#endif
