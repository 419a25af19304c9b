#include "thread_kernel/mail/mail.h"

/* Blocks go back once there are this many bytes of them, which the smallest reach when their
 * pointers fill a cache line. Among many threads, a batch seldom has more than one or two. */
#define WORTH_RETURNING (CACHE_LINE / sizeof(uint64_t) * CACHE_LINE)

/* About as many as a core can have cache lines on their way for, at two each. */
#define BATCHES_AT_ONCE 12

void mail_init(thread_kernel *tk)
{
    context *c = &tk->context;
    tk->mail.outlets = memory_need_zeroed(&c->account, c->world->threads * sizeof(outlet));
    tk->mail.inlets = memory_need_zeroed(&c->account, c->world->threads * sizeof(ring_place));
    tk->mail.from = tk->shared->mailboxes[c->thread].from;
    tk->mail.doorbell = shared_doorbell(tk->shared, c->thread);
    tk->mail.earliest = STAMP_NEVER;
    tk->mail.open = memory_need(&c->account, (c->world->threads + 1) * sizeof(unsigned));
    char *room = (char *)tk->mail.outbox_room;
    tk->mail.outbox = ((chunk *)(room + -(uintptr_t)room % CHUNK_BYTES))->slots;
    tk->mail.outbox_cursor = tk->mail.outbox;
    tk->mail.spent_cursor = tk->mail.spent;
    if (c->world->ranks > 1)
        tk->mail.streams = memory_need_zeroed(&c->account, c->world->ranks * sizeof(parcel_stream));
}

void mail_destroy(thread_kernel *tk)
{
    const world *w = tk->context.world;
    memory_account *account = &tk->context.account;
    memory_release(account, tk->mail.outlets, w->threads * sizeof(outlet));
    memory_release(account, tk->mail.inlets, w->threads * sizeof(ring_place));
    memory_release(account, tk->mail.open, (w->threads + 1) * sizeof(unsigned));
    for (unsigned rank = 0; tk->mail.streams && rank < w->ranks; rank++)
        parcel_stream_destroy(&tk->mail.streams[rank], account);
    memory_release(account, tk->mail.streams, w->ranks * sizeof(parcel_stream));
    ARRAY_RELEASE(account, tk->mail.filling);
}

static NEVER_INLINE void open_segment(thread_kernel *tk, unsigned receiver)
{
    context *c = &tk->context;
    outlet *o = &tk->mail.outlets[receiver];
    if (!o->channel)
        tk->shared->mailboxes[receiver].from[c->thread] = o->channel =
            channel_make(&c->heaps, tk->shared->threads);
    channel_open_segment(o->channel, &o->writer, &c->heaps);
}

/* Room for `count` words. */
ALWAYS_INLINE uint64_t *claim(thread_kernel *tk, unsigned receiver, size_t count)
{
    ring_place *writer = &tk->mail.outlets[receiver].writer;
    if (UNLIKELY((uintptr_t)writer->end - (uintptr_t)writer->cursor < count * sizeof(uint64_t)))
        open_segment(tk, receiver);
    uint64_t *room = writer->cursor;
    writer->cursor += count;
    return room;
}

/* Among many receivers, no predictor can tell which have a batch yet. */
ALWAYS_INLINE void open_batch(thread_kernel *tk, unsigned receiver)
{
    outlet *o = &tk->mail.outlets[receiver];
    LINES_STREAM(!o->open); /* the ring's last, which the receiver has read */
    tk->mail.open[tk->mail.open_count] = receiver;
    tk->mail.open_count += !o->open;
    o->open = true;
}

/* Adds to the batch for another thread of this rank. */
ALWAYS_INLINE void add_to_batch(thread_kernel *tk, unsigned receiver, const event *e, unsigned tag)
{
    uint64_t *words = claim(tk, receiver, 2);
    words[0] = (uintptr_t)e | tag;
    words[1] = time_bits(e->key.time);
    open_batch(tk, receiver);
    if (UNLIKELY(e->key.time <= tk->mail.earliest.time) && !(tag & MAIL_OUTPUT))
        tk->mail.earliest = stamp_min(tk->mail.earliest, event_stamp(e));
}

ALWAYS_INLINE void add_return(thread_kernel *tk, unsigned owner, unsigned stack, void *block)
{
    outlet *o = &tk->mail.outlets[owner];
    *claim(tk, owner, 1) = WORD_RETURNS | (uintptr_t)block | stack;
    if (o->owed >= WORTH_RETURNING)
        return;
    o->owed += (stack / HEAP_COUNT + 1) * CACHE_LINE; /* exact for as long as it matters */
    if (o->owed >= WORTH_RETURNING)
        open_batch(tk, owner);
}

void mail_return(thread_kernel *tk, unsigned owner, unsigned stack, void *block)
{
    add_return(tk, owner, stack, block);
}

static void empty_outbox(thread_kernel *tk)
{
    const slot *end = tk->mail.outbox_cursor;
    tk->mail.outbox_cursor = tk->mail.outbox;
    size_t bytes = 0;
    for (const slot *s = tk->mail.outbox; s < end; s++) {
        bytes += s->event->size;
        add_to_batch(tk, world_route(tk->context.world, s->event->receiver), s->event, MAIL_EVENT);
    }
    tk->meter.effort.counts[COUNT_MAILED_BYTES] += (double)bytes;
}

static void return_spent(thread_kernel *tk)
{
    void **end = tk->mail.spent_cursor;
    tk->mail.spent_cursor = tk->mail.spent;
    size_t between_threads = 0;
    for (void **spent = tk->mail.spent; spent < end; spent += 2) {
        event_tag tag;
        memcpy(&tag, spent + 1, sizeof tag);
        between_threads += !(tag.flags & EVENT_FROM_RANK);
        add_return(tk, tag.owner, tag.stack, *spent);
    }
    tk->context.counts.between_threads += between_threads;
}

void mail_release_committed_slowly(thread_kernel *tk, event *e)
{
    context *c = &tk->context;
    return_spent(tk);
    c->counts.between_threads += event_owner(e) != c->thread && !(e->flags & EVENT_FROM_RANK);
    mail_release(tk, e);
}

static void hand_over(thread_kernel *tk, unsigned route, event *e, unsigned tag)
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

static NEVER_INLINE void renew_parcel(thread_kernel *tk, unsigned rank)
{
    parcel_stream *s = &tk->mail.streams[rank];
    if (s->parcel)
        hand_over(tk, ROUTE_OTHER_RANK, parcel_seal(s), MAIL_PARCEL);
    else
        ARRAY_PUSH(&tk->context.account, tk->mail.filling, rank);
    parcel_begin(s, &tk->context, rank, tk->context.thread, parcel_usual_size(tk->context.world));
}

/* After a migration, the token may be another thread's. That one frees it in its own time. */
static void pack_anti_event(thread_kernel *tk, const event *e)
{
    context *c = &tk->context;
    unsigned rank = world_rank_of(c->world, e->receiver);
    if (event_owner(e) != c->thread) {
        parcel_stream borrowed = {0};
        parcel_begin(&borrowed, c, rank, event_owner(e), CACHE_LINE);
        parcel_add_anti_event(&borrowed, e);
        hand_over(tk, ROUTE_OTHER_RANK, parcel_seal(&borrowed), MAIL_PARCEL);
        return;
    }
    parcel_stream *s = &tk->mail.streams[rank];
    if (!parcel_has_room(s))
        renew_parcel(tk, rank);
    parcel_give_back_token(s, c, parcel_add_anti_event(s, e));
}

static NEVER_INLINE void pack_event(thread_kernel *tk, event *e)
{
    context *c = &tk->context;
    unsigned rank = world_rank_of(c->world, e->receiver);
    parcel_stream *s = &tk->mail.streams[rank];
    if (UNLIKELY(!parcel_has_room(s)))
        renew_parcel(tk, rank);
    if (!context_speculates(c)) {
        parcel_add(s, e, NO_TOKEN);
        heap_give(&c->heaps, e->stack, e);
        return;
    }
    if (UNLIKELY(s->free_tokens.count == 0))
        parcel_find_tokens(s, c, stamp_min(tk->gvt, tk->limit));
    parcel_add(s, e, parcel_take_token(s, c, e));
}

/* Conservative forwarding holds back, one by one, the events that may yet be cancelled. */
static bool goes_in_parcel(const thread_kernel *tk, const event *e, bool revocable)
{
    return fits_parcel(e) &&
           !(revocable && tk->context.world->settings.forwarding == HPSK_FORWARD_CONSERVATIVE);
}

void mail_post(thread_kernel *tk, unsigned route, event *e, unsigned tag)
{
    if (route == ROUTE_OTHER_RANK && tag == MAIL_ANTI_EVENT && goes_in_parcel(tk, e, true))
        pack_anti_event(tk, e);
    else
        hand_over(tk, route, e, tag);
}

static NEVER_INLINE void post_singly(thread_kernel *tk, unsigned route, event *e)
{
    if (route == ROUTE_OTHER_RANK && context_speculates(&tk->context))
        e->flags |= EVENT_SPECULATIVE;
    if (route == tk->context.thread)
        queue_push(&tk->queue, slot_of(e));
    else if (route != ROUTE_OTHER_RANK && chunk_has_room(tk->mail.outbox_cursor))
        chunk_append(&tk->mail.outbox_cursor, slot_of(e));
    else
        hand_over(tk, route, e, MAIL_EVENT);
}

void mail_post_event_slowly(thread_kernel *tk, unsigned route, event *e)
{
    if (route == ROUTE_OTHER_RANK && goes_in_parcel(tk, e, context_speculates(&tk->context)))
        pack_event(tk, e);
    else
        post_singly(tk, route, e);
}

void mail_seal_parcels(thread_kernel *tk, double due)
{
    size_t kept = 0;
    for (size_t i = 0; i < tk->mail.filling.count; i++) {
        unsigned rank = tk->mail.filling.items[i];
        parcel_stream *s = &tk->mail.streams[rank];
        if (s->urgent || s->parcel->key.time <= due)
            hand_over(tk, ROUTE_OTHER_RANK, parcel_seal(s), MAIL_PARCEL);
        else
            tk->mail.filling.items[kept++] = rank;
    }
    tk->mail.filling.count = kept;
}

/* Ringing a doorbell waits for its cache line and for all earlier stores. So the lines of a few
 * batches are asked for together, and then cost one wait. */
static void prepare_batches(thread_kernel *tk, unsigned count)
{
    const shared_state *b = tk->shared;
    const unsigned *receivers = tk->mail.open + tk->mail.open_count - count;
    for (unsigned i = count; i-- > 0;) {
        doorbell *bell = shared_doorbell(b, receivers[i]);
        PREFETCH_SHARED(&doorbell_notices(bell, b->threads)[tk->context.thread], 1);
        PREFETCH_SHARED(bell, 1);
    }
}

/* Returns whether the receiver may have submitted without it. */
static bool publish_batch(thread_kernel *tk, unsigned receiver)
{
    unsigned self = tk->context.thread;
    outlet *o = &tk->mail.outlets[receiver];
    doorbell *bell = shared_doorbell(tk->shared, receiver);
    o->open = false;
    o->owed = 0;
    atomic_store_explicit(&doorbell_notices(bell, tk->shared->threads)[self], o->writer.cursor,
                          memory_order_release);
    atomic_fetch_or(&bell->rung[self / 64], (uint64_t)1 << self % 64);
    return atomic_load(&bell->announced) > tk->eets.submitted;
}

unsigned mail_flush(thread_kernel *tk)
{
    if (tk->mail.filling.count > 0)
        mail_seal_parcels(tk, tk->context.now.time);
    empty_outbox(tk);
    return_spent(tk);
    unsigned batches = tk->mail.open_count;
    bool missed = false;
    for (unsigned done = 0; done < batches; done++) {
        if (done % BATCHES_AT_ONCE == 0)
            prepare_batches(tk, MIN(tk->mail.open_count, BATCHES_AT_ONCE));
        missed |= publish_batch(tk, tk->mail.open[--tk->mail.open_count]);
    }
    /* The tOETS rule. Counting the other batches too can only lower the bound. */
    if (missed) {
        tk->eets.sent_earliest = stamp_min(tk->eets.sent_earliest, tk->mail.earliest);
        tk->eets.facts.invited = true;
    }
    tk->mail.earliest = STAMP_NEVER;
    if (tk->mail.unpacked > 0)
        atomic_fetch_add_explicit(&tk->shared->unpacked, tk->mail.unpacked, memory_order_release);
    tk->mail.unpacked = 0;
    return batches;
}
