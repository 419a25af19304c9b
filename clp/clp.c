/* On the wire, each letter is an envelope, then (but for an anti-event) the event's header and its
 * payload padded to 8 bytes. Only a payload may be cut between batches. */
#include "clp/clp.h"

#include "thread_kernel/mail/inbox.h"
#include "thread_kernel/mail/mail.h"

#define PACK_PREFETCH 8

typedef struct {
    uint32_t tag, token;
} envelope;

#define HEAD_SIZE (sizeof(envelope) + sizeof(event))

void clp_schedule(clp *c, thread_kernel *tk, event *e, unsigned tag)
{
    if (clp_is_idle(c)) {
        c->next = c->future.count = c->future_bytes = 0;
        c->urgency = INFINITY;
    }
    ARRAY_PUSH(&tk->context.account, c->future, ((letter){e, tag}));
    c->future_bytes += HEAD_SIZE + e->size;
    if (tag != MAIL_OUTPUT)
        c->urgency = MIN(c->urgency, tag == MAIL_EVENT ? e->key.time : 0);
}

/* Frees the processed events that can no longer be cancelled. If that frees few, the list grows, so
 * that each sweep is paid for by as many sends. */
static void find_free_tokens(clp *c, thread_kernel *tk)
{
    memory_account *account = &tk->context.account;
    stamp settled = stamp_min(tk->gvt, tk->limit);
    for (uint32_t token = 0; token < c->processed.count; token++) {
        event *e = c->processed.items[token];
        if (!stamp_before(event_stamp(e), settled))
            continue;
        mail_release(tk, e);
        c->processed.items[token] = NULL;
        ARRAY_PUSH(account, c->free_tokens, token);
    }
    while (c->free_tokens.count < MAX(c->processed.count / 3, 16)) {
        ARRAY_PUSH(account, c->free_tokens, (uint32_t)c->processed.count);
        ARRAY_PUSH(account, c->processed, NULL);
    }
}

static uint32_t take_token(clp *c, thread_kernel *tk, event *e)
{
    if (c->free_tokens.count == 0)
        find_free_tokens(c, tk);
    uint32_t token = c->free_tokens.items[--c->free_tokens.count];
    c->processed.items[token] = e;
    return token;
}

/* Once sent, an event keeps its token where its payload was; every block has room for that. */
static uint32_t give_back_token(clp *c, thread_kernel *tk, event *e)
{
    uint32_t token;
    memcpy(&token, e->payload, sizeof token);
    c->processed.items[token] = NULL;
    ARRAY_PUSH(&tk->context.account, c->free_tokens, token);
    mail_release(tk, e);
    return token;
}

/* Every block is a whole number of cache lines, so the padding lies within it. */
static size_t next_stretch(partial_event *p, size_t room)
{
    size_t size = MIN(round_up(p->event->size, 8) - p->done, room);
    p->done += size;
    return size;
}

static size_t pack_payload(clp *c, thread_kernel *tk, unsigned char *to, size_t room)
{
    partial_event *p = &c->leaving;
    const unsigned char *from = p->event->payload + p->done;
    size_t size = next_stretch(p, room);
    memcpy(to, from, size);
    if (p->done < p->event->size)
        return size;
    if (p->token == NO_TOKEN)
        mail_release(tk, p->event);
    else
        memcpy(p->event->payload, &p->token, sizeof p->token);
    p->event = NULL;
    c->next++;
    return size;
}

static size_t pack_head(clp *c, thread_kernel *tk, unsigned char *to, stamp *earliest)
{
    letter l = c->future.items[c->next];
    event *e = l.event;
    if (e->flags & EVENT_CANCELLED) {
        mail_release(tk, e);
        c->next++;
        return 0;
    }
    if (l.tag != MAIL_OUTPUT && e->key.time <= earliest->time)
        *earliest = stamp_min(*earliest, event_stamp(e));
    envelope head = {l.tag, NO_TOKEN};
    if (l.tag == MAIL_ANTI_EVENT) {
        head.token = give_back_token(c, tk, e);
        memcpy(to, &head, sizeof head);
        c->next++;
        return sizeof head;
    }
    memcpy(to + sizeof head, e, sizeof *e);
    if (e->flags & EVENT_SPECULATIVE) {
        head.token = take_token(c, tk, e);
        e->flags |= EVENT_FORWARDED;
    }
    memcpy(to, &head, sizeof head);
    c->leaving = (partial_event){e, 0, head.tag, head.token};
    return HEAD_SIZE;
}

size_t clp_pack(clp *c, thread_kernel *tk, unsigned char *batch, size_t room, stamp *earliest)
{
    size_t size = 0;
    while (!clp_is_idle(c) && room - size >= HEAD_SIZE) {
        if (c->next + PACK_PREFETCH < c->future.count)
            __builtin_prefetch(c->future.items[c->next + PACK_PREFETCH].event);
        if (!c->leaving.event)
            size += pack_head(c, tk, batch + size, earliest);
        if (c->leaving.event)
            size += pack_payload(c, tk, batch + size, room - size);
    }
    c->future_bytes -= MIN(size, c->future_bytes);
    return size;
}

/* One thread unpacks all the parcels of a stream, so that no anti-event overtakes its event. */
static void deliver_parcel(clp *c, thread_kernel *tk, event *parcel)
{
    memory_account *account = &tk->context.account;
    unsigned thread = parcel_thread(parcel);
    while (c->tables.count <= thread)
        ARRAY_PUSH(account, c->tables, NULL);
    if (!c->tables.items[thread])
        c->tables.items[thread] = memory_need_zeroed(account, CACHE_LINE);
    parcel->key.sender = (uintptr_t)c->tables.items[thread];
    c->parcels++;
    unsigned route = (c->rank + thread) % tk->shared->active;
    if (route == tk->context.thread)
        inbox_receive(tk, parcel, MAIL_PARCEL);
    else
        mail_post(tk, route, parcel, MAIL_PARCEL);
}

static void deliver(clp *c, thread_kernel *tk, event *e, unsigned tag)
{
    if (tag == MAIL_PARCEL) {
        deliver_parcel(c, tk, e);
        return;
    }
    unsigned route = tag == MAIL_OUTPUT ? 0 : world_route(tk->context.world, e->receiver);
    if (tag == MAIL_EVENT)
        mail_post_event(tk, route, slot_of(e));
    else if (route == tk->context.thread)
        inbox_receive(tk, e, tag);
    else
        mail_post(tk, route, e, tag);
}

static size_t unpack_head(clp *c, thread_kernel *tk, const unsigned char *from)
{
    context *ctx = &tk->context;
    envelope head;
    memcpy(&head, from, sizeof head);
    if (head.tag == MAIL_ANTI_EVENT) {
        deliver(c, tk, c->received.items[head.token], MAIL_ANTI_EVENT);
        return sizeof head;
    }
    event header;
    memcpy(&header, from + sizeof head, sizeof header);
    header.flags = (header.flags & EVENT_BIRTH) | EVENT_FROM_RANK;
    bool leaving = head.tag == MAIL_EVENT && world_route(ctx->world, header.receiver) != 0;
    event *e = context_new_event(ctx, &header, leaving);
    if (head.token != NO_TOKEN) {
        ARRAY_RESERVE(&ctx->account, c->received, (size_t)head.token + 1);
        c->received.items[head.token] = e;
    }
    c->arriving = (partial_event){e, 0, head.tag, head.token};
    return HEAD_SIZE;
}

size_t clp_unpack(clp *c, thread_kernel *tk, const unsigned char *batch, size_t size)
{
    partial_event *p = &c->arriving;
    c->parcels = 0;
    for (size_t at = 0; at < size;) {
        if (!p->event)
            at += unpack_head(c, tk, batch + at);
        if (!p->event)
            continue;
        unsigned char *to = p->event->payload + p->done;
        size_t stretch = next_stretch(p, size - at);
        memcpy(to, batch + at, stretch);
        at += stretch;
        if (p->done >= p->event->size) {
            deliver(c, tk, p->event, p->tag);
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
        memory_release(account, c->tables.items[i], CACHE_LINE);
    }
    ARRAY_RELEASE(account, c->tables);
}
