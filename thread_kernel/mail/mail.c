#include "thread_kernel/mail/mail.h"

/* Blocks go back once there are this many bytes of them, which the smallest reach when their
 * pointers fill a cache line. Among many threads, a batch seldom has more than one or two. */
#define WORTH_RETURNING (CACHE_LINE / sizeof(uint64_t) * CACHE_LINE)

/* About as many as a core can have cache lines on their way for, at two each. */
#define BATCHES_AT_ONCE 12

void mail_init(mail *m)
{
    context *c = m->context;
    m->thread = c->thread;
    m->transit.earliest = STAMP_NEVER;
    m->outlets = memory_need_zeroed(&c->account, c->world->threads * sizeof(outlet));
    m->inlets = memory_need_zeroed(&c->account, c->world->threads * sizeof(ring_place));
    m->from = m->shared->mailboxes[c->thread].from;
    m->doorbell = shared_doorbell(m->shared, c->thread);
    m->earliest = STAMP_NEVER;
    m->open = memory_need(&c->account, (c->world->threads + 1) * sizeof(unsigned));
    char *room = (char *)m->outbox_room;
    m->outbox = ((chunk *)(room + -(uintptr_t)room % CHUNK_BYTES))->slots;
    m->outbox_cursor = m->outbox;
    m->spent_cursor = m->spent;
    if (c->world->ranks > 1)
        m->streams = memory_need_zeroed(&c->account, c->world->ranks * sizeof(parcel_stream));
}

void mail_destroy(mail *m)
{
    if (!m->context)
        return;
    const world *w = m->context->world;
    memory_account *account = &m->context->account;
    memory_release(account, m->outlets, w->threads * sizeof(outlet));
    memory_release(account, m->inlets, w->threads * sizeof(ring_place));
    memory_release(account, m->open, (w->threads + 1) * sizeof(unsigned));
    for (unsigned rank = 0; m->streams && rank < w->ranks; rank++)
        parcel_stream_destroy(&m->streams[rank], account);
    memory_release(account, m->streams, w->ranks * sizeof(parcel_stream));
    ARRAY_RELEASE(account, m->filling);
    ARRAY_RELEASE(account, m->recalled);
}

static NEVER_INLINE void open_segment(mail *m, unsigned receiver)
{
    context *c = m->context;
    outlet *o = &m->outlets[receiver];
    if (!o->channel)
        m->shared->mailboxes[receiver].from[c->thread] = o->channel =
            channel_make(&c->heaps, m->shared->threads);
    channel_open_segment(o->channel, &o->writer, &c->heaps);
}

/* Room for `count` words. */
ALWAYS_INLINE uint64_t *claim(mail *m, unsigned receiver, size_t count)
{
    ring_place *writer = &m->outlets[receiver].writer;
    if (UNLIKELY((uintptr_t)writer->end - (uintptr_t)writer->cursor < count * sizeof(uint64_t)))
        open_segment(m, receiver);
    uint64_t *room = writer->cursor;
    writer->cursor += count;
    return room;
}

/* Among many receivers, no predictor can tell which have a batch yet. */
ALWAYS_INLINE void open_batch(mail *m, unsigned receiver)
{
    outlet *o = &m->outlets[receiver];
    LINES_STREAM(!o->open); /* the ring's last, which the receiver has read */
    m->open[m->open_count] = receiver;
    m->open_count += !o->open;
    o->open = true;
}

/* Adds to the batch for another thread of this rank. */
ALWAYS_INLINE void add_to_batch(mail *m, unsigned receiver, const event *e, unsigned tag)
{
    uint64_t *words = claim(m, receiver, 2);
    words[0] = (uintptr_t)e | tag;
    words[1] = time_bits(e->key.time);
    open_batch(m, receiver);
    if (UNLIKELY(e->key.time <= m->earliest.time) && !(tag & MAIL_OUTPUT))
        m->earliest = stamp_min(m->earliest, event_stamp(e));
}

ALWAYS_INLINE void add_return(mail *m, unsigned owner, unsigned stack, void *block)
{
    outlet *o = &m->outlets[owner];
    *claim(m, owner, 1) = WORD_RETURNS | (uintptr_t)block | stack;
    if (o->owed >= WORTH_RETURNING)
        return;
    o->owed += (stack / HEAP_COUNT + 1) * CACHE_LINE; /* exact for as long as it matters */
    if (o->owed >= WORTH_RETURNING)
        open_batch(m, owner);
}

void mail_return(mail *m, unsigned owner, unsigned stack, void *block)
{
    add_return(m, owner, stack, block);
}

static void empty_outbox(mail *m)
{
    const slot *end = m->outbox_cursor;
    m->outbox_cursor = m->outbox;
    size_t bytes = 0;
    for (const slot *s = m->outbox; s < end; s++) {
        bytes += s->event->size;
        add_to_batch(m, world_route(m->context->world, s->event->receiver), s->event, MAIL_EVENT);
    }
    m->meter->effort.counts[COUNT_MAILED_BYTES] += (double)bytes;
}

static void return_spent(mail *m)
{
    void **end = m->spent_cursor;
    m->spent_cursor = m->spent;
    size_t between_threads = 0;
    for (void **spent = m->spent; spent < end; spent += 2) {
        event_tag tag;
        memcpy(&tag, spent + 1, sizeof tag);
        between_threads += !(tag.flags & EVENT_FROM_RANK);
        add_return(m, tag.owner, tag.stack, *spent);
    }
    m->context->counts.between_threads += between_threads;
}

void mail_release_committed_slowly(mail *m, event *e)
{
    context *c = m->context;
    return_spent(m);
    c->counts.between_threads += event_owner(e) != c->thread && !(e->flags & EVENT_FROM_RANK);
    mail_release(m, e);
}

static void hand_over(mail *m, unsigned route, event *e, unsigned tag)
{
    if (route == ROUTE_OTHER_RANK) {
        route = 0;
        tag |= MAIL_OUTBOUND;
    }
    if (route == m->thread) {
        m->gateway->forward(m->gateway, e, tag & ~(unsigned)MAIL_OUTBOUND);
        return;
    }
    empty_outbox(m); /* an anti-event must not overtake its event */
    add_to_batch(m, route, e, tag);
}

static NEVER_INLINE void renew_parcel(mail *m, unsigned rank)
{
    parcel_stream *s = &m->streams[rank];
    if (s->parcel)
        hand_over(m, ROUTE_OTHER_RANK, parcel_seal(s), MAIL_PARCEL);
    else
        ARRAY_PUSH(&m->context->account, m->filling, rank);
    parcel_begin(s, m->context, rank, m->thread, parcel_usual_size(m->context->world));
}

/* After a migration, the token may be another thread's. That one frees it in its own time. */
static void pack_anti_event(mail *m, event *e)
{
    context *c = m->context;
    unsigned rank = world_rank_of(c->world, e->receiver);
    if (event_owner(e) != c->thread) {
        parcel_stream borrowed = {0};
        parcel_begin(&borrowed, c, rank, event_owner(e), SMALLEST_PARCEL);
        parcel_add_anti_event(&borrowed, e);
        hand_over(m, ROUTE_OTHER_RANK, parcel_seal(&borrowed), MAIL_PARCEL);
        return;
    }
    parcel_stream *s = &m->streams[rank];
    if (!parcel_has_room(s))
        renew_parcel(m, rank);
    parcel_give_back_token(s, c, parcel_add_anti_event(s, e));
}

static NEVER_INLINE void pack_event(mail *m, event *e)
{
    context *c = m->context;
    unsigned rank = world_rank_of(c->world, e->receiver);
    parcel_stream *s = &m->streams[rank];
    if (UNLIKELY(!parcel_has_room(s)))
        renew_parcel(m, rank);
    if (!context_speculates(c)) {
        parcel_add(s, e, NO_TOKEN);
        heap_give(&c->heaps, e->stack, e);
        return;
    }
    if (UNLIKELY(s->free_tokens.count == 0))
        parcel_find_tokens(s, c, bounds_settled(m->bounds));
    parcel_add(s, e, parcel_take_token(s, c, e));
}

/* Conservative forwarding holds back, one by one, the events that may yet be cancelled. */
static bool goes_in_parcel(const mail *m, const event *e, bool revocable)
{
    return fits_parcel(e) &&
           !(revocable && m->context->world->settings.forwarding == HPSK_FORWARD_CONSERVATIVE);
}

void mail_post(mail *m, unsigned route, event *e, unsigned tag)
{
    if (route == ROUTE_OTHER_RANK && tag == MAIL_ANTI_EVENT && goes_in_parcel(m, e, true))
        pack_anti_event(m, e);
    else
        hand_over(m, route, e, tag);
}

static NEVER_INLINE void post_singly(mail *m, unsigned route, event *e)
{
    if (route == ROUTE_OTHER_RANK && context_speculates(m->context))
        e->flags |= EVENT_SPECULATIVE;
    if (route == m->thread)
        queue_push(m->queue, slot_of(e));
    else if (route != ROUTE_OTHER_RANK && chunk_has_room(m->outbox_cursor))
        chunk_append(&m->outbox_cursor, slot_of(e));
    else
        hand_over(m, route, e, MAIL_EVENT);
}

void mail_post_event_slowly(mail *m, unsigned route, event *e)
{
    if (route == ROUTE_OTHER_RANK && goes_in_parcel(m, e, context_speculates(m->context)))
        pack_event(m, e);
    else
        post_singly(m, route, e);
}

void mail_seal_parcels(mail *m, double due)
{
    size_t kept = 0;
    for (size_t i = 0; i < m->filling.count; i++) {
        unsigned rank = m->filling.items[i];
        parcel_stream *s = &m->streams[rank];
        if (s->urgent || s->parcel->key.time <= due)
            hand_over(m, ROUTE_OTHER_RANK, parcel_seal(s), MAIL_PARCEL);
        else
            m->filling.items[kept++] = rank;
    }
    m->filling.count = kept;
}

/* Ringing a doorbell waits for its cache line and for all earlier stores. So the lines of a few
 * batches are asked for together, and then cost one wait. */
static void prepare_batches(mail *m, unsigned count)
{
    const shared_state *b = m->shared;
    const unsigned *receivers = m->open + m->open_count - count;
    for (unsigned i = count; i-- > 0;) {
        doorbell *bell = shared_doorbell(b, receivers[i]);
        PREFETCH_SHARED(&doorbell_notices(bell, b->threads)[m->thread], 1);
        PREFETCH_SHARED(bell, 1);
    }
}

/* Returns whether the receiver may have submitted without it. */
static bool publish_batch(mail *m, unsigned receiver)
{
    unsigned self = m->thread;
    outlet *o = &m->outlets[receiver];
    doorbell *bell = shared_doorbell(m->shared, receiver);
    o->open = false;
    o->owed = 0;
    atomic_store_explicit(&doorbell_notices(bell, m->shared->threads)[self], o->writer.cursor,
                          memory_order_release);
    atomic_fetch_or(&bell->rung[self / 64], (uint64_t)1 << self % 64);
    return atomic_load(&bell->announced) > m->transit.submitted;
}

unsigned mail_flush(mail *m)
{
    if (m->filling.count > 0)
        mail_seal_parcels(m, m->context->now.time);
    empty_outbox(m);
    return_spent(m);
    unsigned batches = m->open_count;
    bool missed = false;
    for (unsigned done = 0; done < batches; done++) {
        if (done % BATCHES_AT_ONCE == 0)
            prepare_batches(m, MIN(m->open_count, BATCHES_AT_ONCE));
        missed |= publish_batch(m, m->open[--m->open_count]);
    }
    /* The tOETS rule. Counting the other batches too can only lower the bound. */
    if (missed) {
        m->transit.earliest = stamp_min(m->transit.earliest, m->earliest);
        m->transit.invited = true;
    }
    m->earliest = STAMP_NEVER;
    if (m->unpacked > 0)
        atomic_fetch_add_explicit(&m->shared->unpacked, m->unpacked, memory_order_release);
    m->unpacked = 0;
    return batches;
}
