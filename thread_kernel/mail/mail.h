/* Sending events to other thread kernels, and spent blocks back to the threads that own them. */
#ifndef HPSK_THREAD_KERNEL_MAIL_MAIL_H
#define HPSK_THREAD_KERNEL_MAIL_MAIL_H

#include "kernel/queue/queue.h"
#include "thread_kernel/bounds.h"
#include "thread_kernel/mail/gateway.h"
#include "thread_kernel/mail/parcel.h"

/* A thread's end of its channel to one receiver, and the batch that it has yet to publish there. */
typedef struct {
    ring_place writer;
    channel *channel; /* NULL until it is needed */
    uint32_t owed;    /* about: the bytes of spent blocks that are not published */
    bool open;        /* there is a batch */
} outlet;

#define SPENT_WORDS 256 /* two for each event */

/* One thread's mail. That thread writes it; but while it is parked, thread 0 drains its channels.
 */
typedef struct {
    context *context;
    queue *queue; /* where events for this thread go */
    meter *meter;
    const bounds *bounds;
    shared_state *shared;
    gateway *gateway; /* on thread 0 of a run with several ranks */
    unsigned thread;

    /* Events for other threads, and theirs that have committed here, not yet in a batch. */
    slot *outbox, *outbox_cursor;
    void **spent_cursor;
    void *spent[SPENT_WORDS];
    chunk outbox_room[2]; /* for one that is aligned */

    outlet *outlets;    /* by receiver */
    ring_place *inlets; /* by sender */
    channel **from;     /* its mailbox's */
    doorbell *doorbell;
    unsigned *open, open_count; /* the receivers of open batches, and room for one more */
    stamp earliest;             /* in any of those */

    parcel_stream *streams;     /* by rank; NULL if there is only one */
    ARRAY_OF(unsigned) filling; /* the ranks with an open parcel */
    uint64_t unpacked;          /* parcels, since the last flush */

    /* What this thread must answer for in its next submission, which resets it. */
    struct {
        uint64_t submitted; /* the last round that it has submitted to */
        stamp earliest;     /* the paper's tOETS */
        bool invited;       /* it has sent to a thread that has submitted already */
    } transit;

    ARRAY_OF(event *) recalled; /* whose anti-events have come, or have yet to be sent */

    /* This thread's output, which waits on rank 0 for global time. */
    struct {
        stamp mark;   /* later than all that it had posted when `bytes` was last 0 */
        stamp latest; /* that it has posted */
        size_t bytes;
    } backlog;

    output_sink sink; /* these two are used on thread 0 of rank 0 */
    queue *output;
} mail;

/* The first five fields are set, and the rest zeroed. */
void mail_init(mail *m);
void mail_destroy(mail *m);

/* Gives a block back to the other thread whose heap it came from. */
void mail_return(mail *m, unsigned owner, unsigned stack, void *block);

/* Hands an event, anti-event or output to another thread or rank. */
void mail_post(mail *m, unsigned route, event *e, unsigned tag);

void mail_post_event_slowly(mail *m, unsigned route, event *e);

/* No predictor can tell which events leave, so the outbox is filled as a bucket of the queue is. */
ALWAYS_INLINE void mail_post_event(mail *m, unsigned route, slot added)
{
    queue *q = m->queue;
    slot **cursor = either(route == m->thread, &q->buckets[queue_bucket_of(q, added.time)].cursor,
                           &m->outbox_cursor);
    if (LIKELY(added.time > q->base && route != ROUTE_OTHER_RANK && chunk_has_room(*cursor)))
        chunk_append(cursor, added);
    else
        mail_post_event_slowly(m, route, added.event);
}

/* Posts what the last handler sent. */
ALWAYS_INLINE void mail_post_sent(mail *m)
{
    context *c = m->context;
    size_t count = c->sent.count;
    c->sent.count = 0;
    for (size_t i = 0; i < count; i++)
        mail_post_event(m, c->sent.items[i].route, outgoing_slot(&c->sent.items[i]));
}

/* The same for the only thread of a simulation. */
ALWAYS_INLINE void mail_keep_sent(mail *m)
{
    context *c = m->context;
    size_t count = c->sent.count;
    c->sent.count = 0;
    for (size_t i = 0; i < count; i++)
        queue_push(m->queue, outgoing_slot(&c->sent.items[i]));
}

/* Frees a block from any thread's heaps. */
ALWAYS_INLINE void mail_release_block(mail *m, unsigned owner, unsigned stack, void *block)
{
    if (owner == m->thread)
        heap_give(&m->context->heaps, stack, block);
    else
        mail_return(m, owner, stack, block);
}

ALWAYS_INLINE void mail_release(mail *m, event *e)
{
    mail_release_block(m, event_owner(e), e->stack, e);
}

void mail_release_committed_slowly(mail *m, event *e);

/* Counts and frees it. Another thread's event waits in `spent`, which is filled as a stack is. Its
 * tag follows it there, since the event itself has often left the cache by the time that it is
 * returned. On a stack, the tag lands in the spare place above the top. */
ALWAYS_INLINE void mail_release_committed(mail *m, event *e, event_tag tag)
{
    bool foreign = tag.owner != m->thread;
    void ***top = either(foreign, &m->spent_cursor, &m->context->heaps.stacks[tag.stack].top);
    void **place = *top;
    if (UNLIKELY(tag.stack == OVERSIZE_STACK || place == m->spent + SPENT_WORDS)) {
        mail_release_committed_slowly(m, e);
        return;
    }
    *top = place + 1 + foreign;
    place[0] = e;
    memcpy(place + 1, &tag, sizeof tag);
}

static inline void mail_release_cancelled(mail *m, event *e)
{
    context_note_freed(m->context, e);
    mail_release(m, e);
}

/* Hands thread 0 the open parcels that hold an anti-event, or an event no later than `due`. */
void mail_seal_parcels(mail *m, double due);

/* Publishes every open batch, with the parcels whose receivers have probably reached their time.
 * Returns how many batches there were. */
unsigned mail_flush(mail *m);

#endif
