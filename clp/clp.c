/* On the wire, each letter is an envelope, then (but for an anti-event) the event's header and its
 * payload padded to 8 bytes. Only a payload may be cut between batches. */
#include "clp/clp.h"

#include "kernel/bundle.h"
#include "thread_kernel/mail/inbox.h"
#include "thread_kernel/mail/mail.h"

#define PACK_PREFETCH 8
#define TABLE_ROOM CACHE_LINE /* each is written by another thread */

typedef struct {
    uint32_t tag, token;
} envelope;

#define HEAD_SIZE (sizeof(envelope) + sizeof(event))

void clp_schedule(clp *c, mail *m, event *e, unsigned tag)
{
    if (clp_is_idle(c)) {
        c->next = c->future.count = c->future_bytes = 0;
        c->earliest_time = INFINITY;
        c->urgent = false;
    }
    ARRAY_PUSH(&m->context->account, c->future, ((letter){e, tag}));
    c->future_bytes += HEAD_SIZE + e->size;
    if (tag == MAIL_EVENT)
        c->earliest_time = MIN(c->earliest_time, e->key.time);
    c->urgent |= tag == MAIL_ANTI_EVENT || tag == MAIL_PARCEL;
}

/* Frees the processed events that can no longer be cancelled. If that frees few, the list grows, so
 * that each sweep is paid for by as many sends. */
static void find_free_tokens(clp *c, mail *m)
{
    memory_account *account = &m->context->account;
    stamp settled = bounds_settled(m->bounds);
    for (uint32_t token = 0; token < c->processed.count; token++) {
        event *e = c->processed.items[token];
        if (!stamp_before(event_stamp(e), settled))
            continue;
        mail_release(m, e);
        c->processed.items[token] = NULL;
        ARRAY_PUSH(account, c->free_tokens, token);
    }
    while (c->free_tokens.count < MAX(c->processed.count / 3, 16)) {
        ARRAY_PUSH(account, c->free_tokens, (uint32_t)c->processed.count);
        ARRAY_PUSH(account, c->processed, NULL);
    }
}

static uint32_t take_token(clp *c, mail *m, event *e)
{
    if (c->free_tokens.count == 0)
        find_free_tokens(c, m);
    uint32_t token = c->free_tokens.items[--c->free_tokens.count];
    c->processed.items[token] = e;
    return token;
}

static uint32_t give_back_token(clp *c, mail *m, event *e)
{
    uint32_t token = departed(e)->token;
    c->processed.items[token] = NULL;
    ARRAY_PUSH(&m->context->account, c->free_tokens, token);
    mail_release(m, e);
    return token;
}

/* Every block is a whole number of cache lines, so the padding lies within it. */
static size_t next_stretch(partial_event *p, size_t room)
{
    size_t size = MIN(round_up(p->event->size, 8) - p->done, room);
    p->done += size;
    return size;
}

static size_t pack_payload(clp *c, mail *m, unsigned char *to, size_t room)
{
    partial_event *p = &c->leaving;
    const unsigned char *from = p->event->payload + p->done;
    size_t size = next_stretch(p, room);
    memcpy(to, from, size);
    if (p->done < p->event->size)
        return size;
    if (p->token == NO_TOKEN)
        mail_release(m, p->event);
    else
        departed(p->event)->token = p->token;
    p->event = NULL;
    c->next++;
    return size;
}

static size_t pack_head(clp *c, mail *m, unsigned char *to, stamp *earliest)
{
    letter l = c->future.items[c->next];
    event *e = l.event;
    if (e->flags & EVENT_CANCELLED) {
        mail_release(m, e);
        c->next++;
        return 0;
    }
    if (l.tag != MAIL_OUTPUT && e->key.time <= earliest->time)
        *earliest = stamp_min(*earliest, event_stamp(e));
    envelope head = {l.tag, NO_TOKEN};
    if (l.tag == MAIL_ANTI_EVENT) {
        head.token = give_back_token(c, m, e);
        memcpy(to, &head, sizeof head);
        c->next++;
        return sizeof head;
    }
    memcpy(to + sizeof head, e, sizeof *e);
    if (e->flags & EVENT_SPECULATIVE) {
        head.token = take_token(c, m, e);
        e->flags |= EVENT_FORWARDED;
    }
    memcpy(to, &head, sizeof head);
    c->leaving = (partial_event){e, 0, head.tag, head.token};
    return HEAD_SIZE;
}

size_t clp_pack(clp *c, mail *m, unsigned char *batch, size_t room, stamp *earliest)
{
    size_t size = 0;
    while (!clp_is_idle(c) && room - size >= HEAD_SIZE) {
        if (c->next + PACK_PREFETCH < c->future.count)
            __builtin_prefetch(c->future.items[c->next + PACK_PREFETCH].event);
        if (!c->leaving.event)
            size += pack_head(c, m, batch + size, earliest);
        if (c->leaving.event)
            size += pack_payload(c, m, batch + size, room - size);
    }
    c->future_bytes -= MIN(size, c->future_bytes);
    return size;
}

/* One thread unpacks all the parcels of a stream, so that no anti-event overtakes its event. */
static void deliver_parcel(clp *c, mail *m, event *parcel)
{
    memory_account *account = &m->context->account;
    unsigned thread = parcel_label_of(parcel)->thread;
    while (c->tables.count <= thread)
        ARRAY_PUSH(account, c->tables, NULL);
    if (!c->tables.items[thread])
        c->tables.items[thread] = memory_need_zeroed(account, TABLE_ROOM);
    parcel_label_of(parcel)->table = c->tables.items[thread];
    c->parcels++;
    unsigned route = (c->rank + thread) % m->shared->active;
    if (route == m->thread)
        inbox_receive(m, parcel, MAIL_PARCEL);
    else
        mail_post(m, route, parcel, MAIL_PARCEL);
}

static void deliver(clp *c, mail *m, event *e, unsigned tag)
{
    if (tag == MAIL_PARCEL) {
        deliver_parcel(c, m, e);
        return;
    }
    unsigned route = tag == MAIL_OUTPUT ? 0 : world_route(m->context->world, e->receiver);
    if (tag == MAIL_EVENT && is_bundle(e))
        inbox_deliver_bundle(m, e);
    else if (tag == MAIL_EVENT)
        mail_post_event(m, route, slot_of(e));
    else if (route == m->thread)
        inbox_receive(m, e, tag);
    else
        mail_post(m, route, e, tag);
}

static size_t unpack_head(clp *c, mail *m, const unsigned char *from)
{
    context *ctx = m->context;
    envelope head;
    memcpy(&head, from, sizeof head);
    if (head.tag == MAIL_ANTI_EVENT) {
        deliver(c, m, c->received.items[head.token], MAIL_ANTI_EVENT);
        return sizeof head;
    }
    event header;
    memcpy(&header, from + sizeof head, sizeof header);
    header.flags = (header.flags & CARRIED_FLAGS) | EVENT_FROM_RANK;
    bool leaving = head.tag == MAIL_EVENT && world_route(ctx->world, header.receiver) != 0;
    event *e = context_new_event(ctx, &header, leaving);
    if (head.token != NO_TOKEN) {
        ARRAY_RESERVE(&ctx->account, c->received, (size_t)head.token + 1);
        c->received.items[head.token] = e;
    }
    c->arriving = (partial_event){e, 0, head.tag, head.token};
    return HEAD_SIZE;
}

size_t clp_unpack(clp *c, mail *m, const unsigned char *batch, size_t size)
{
    partial_event *p = &c->arriving;
    c->parcels = 0;
    for (size_t at = 0; at < size;) {
        if (!p->event)
            at += unpack_head(c, m, batch + at);
        if (!p->event)
            continue;
        unsigned char *to = p->event->payload + p->done;
        size_t stretch = next_stretch(p, size - at);
        memcpy(to, batch + at, stretch);
        at += stretch;
        if (p->done >= p->event->size) {
            deliver(c, m, p->event, p->tag);
            p->event = NULL;
        }
    }
    return c->parcels;
}

void clp_destroy(clp *c, memory_account *account)
{
    ARRAY_RELEASE(account, c->future);
    ARRAY_RELEASE(account, c->processed);
    ARRAY_RELEASE(account, c->free_tokens);
    ARRAY_RELEASE(account, c->received);
    for (size_t i = 0; i < c->tables.count; i++) {
        if (c->tables.items[i])
            ARRAY_RELEASE(account, *c->tables.items[i]);
        memory_release(account, c->tables.items[i], TABLE_ROOM);
    }
    ARRAY_RELEASE(account, c->tables);
}
