/* Sending events to other thread kernels, and spent blocks back to the threads that own them. */
#ifndef HPSK_THREAD_KERNEL_MAIL_MAIL_H
#define HPSK_THREAD_KERNEL_MAIL_MAIL_H

#include "thread_kernel/state.h"

void mail_init(thread_kernel *tk);
void mail_destroy(thread_kernel *tk);

/* Gives a block back to the other thread whose heap it came from. */
void mail_return(thread_kernel *tk, unsigned owner, unsigned stack, void *block);

/* Hands an event, anti-event or output to another thread or rank. */
void mail_post(thread_kernel *tk, unsigned route, event *e, unsigned tag);

void mail_post_event_slowly(thread_kernel *tk, unsigned route, event *e);

/* No predictor can tell which events leave, so the outbox is filled as a bucket of the queue is. */
ALWAYS_INLINE void mail_post_event(thread_kernel *tk, unsigned route, slot added)
{
    queue *q = &tk->queue;
    slot **cursor =
        either(route == tk->context.thread, &q->buckets[queue_bucket_of(q, added.time)].cursor,
               &tk->mail.outbox_cursor);
    if (LIKELY(added.time > q->base && route != ROUTE_OTHER_RANK && chunk_has_room(*cursor)))
        chunk_append(cursor, added);
    else
        mail_post_event_slowly(tk, route, added.event);
}

/* Posts what the last handler sent. */
ALWAYS_INLINE void mail_post_sent(thread_kernel *tk)
{
    context *c = &tk->context;
    size_t count = c->sent.count;
    c->sent.count = 0;
    for (size_t i = 0; i < count; i++)
        mail_post_event(tk, c->sent.items[i].route, outgoing_slot(&c->sent.items[i]));
}

/* The same for the only thread of a simulation. */
ALWAYS_INLINE void mail_keep_sent(thread_kernel *tk)
{
    context *c = &tk->context;
    size_t count = c->sent.count;
    c->sent.count = 0;
    for (size_t i = 0; i < count; i++)
        queue_push(&tk->queue, outgoing_slot(&c->sent.items[i]));
}

/* Frees a block from any thread's heaps. */
ALWAYS_INLINE void mail_release_block(thread_kernel *tk, unsigned owner, unsigned stack,
                                      void *block)
{
    if (owner == tk->context.thread)
        heap_give(&tk->context.heaps, stack, block);
    else
        mail_return(tk, owner, stack, block);
}

ALWAYS_INLINE void mail_release(thread_kernel *tk, event *e)
{
    mail_release_block(tk, event_owner(e), e->stack, e);
}

void mail_release_committed_slowly(thread_kernel *tk, event *e);

/* Counts and frees it. Another thread's event waits in `spent`, which is filled as a stack is. Its
 * tag follows it there, since the event itself has often left the cache by the time that it is
 * returned. On a stack, the tag lands in the spare place above the top. */
ALWAYS_INLINE void mail_release_committed(thread_kernel *tk, event *e, event_tag tag)
{
    bool foreign = tag.owner != tk->context.thread;
    void ***top = either(foreign, &tk->mail.spent_cursor, &tk->context.heaps.stacks[tag.stack].top);
    void **place = *top;
    if (UNLIKELY(tag.stack == OVERSIZE_STACK || place == tk->mail.spent + SPENT_WORDS)) {
        mail_release_committed_slowly(tk, e);
        return;
    }
    *top = place + 1 + foreign;
    place[0] = e;
    memcpy(place + 1, &tag, sizeof tag);
}

static inline void mail_release_cancelled(thread_kernel *tk, event *e)
{
    context_note_freed(&tk->context, e);
    mail_release(tk, e);
}

/* Hands thread 0 the open parcels that hold an anti-event, or an event no later than `due`. */
void mail_seal_parcels(thread_kernel *tk, double due);

/* Publishes every open batch, with the parcels whose receivers have probably reached their time.
 * Returns how many batches there were. */
unsigned mail_flush(thread_kernel *tk);

#endif
