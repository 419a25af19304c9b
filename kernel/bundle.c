#include "kernel/bundle.h"

static bundle_trailer *trailer_of(event *bundle)
{
    return (bundle_trailer *)(bundle->payload + bundle->size) - 1;
}

bundle_member *bundle_members(event *bundle)
{
    bundle_trailer *trailer = trailer_of(bundle);
    return (bundle_member *)trailer - trailer->left;
}

bundle_reader bundle_open(event *bundle)
{
    const bundle_trailer *trailer = trailer_of(bundle);
    const bundle_member *first = bundle_members(bundle);
    bundle_reader r = {first, first + trailer->left, bundle->key.serial - first->index * ONE_SEND,
                       bundle->size};
    bundle->size = trailer->payload_size;
    bundle->flags &= (uint8_t)~EVENT_BUNDLE;
    return r;
}

void bundle_close(event *open, bundle_reader r)
{
    open->size = r.size;
    open->flags |= EVENT_BUNDLE;
    trailer_of(open)->left = (uint32_t)(r.end - r.next);
    bundle_become_next(open, &r);
}

void bundles_enable(context *c)
{
    c->shares = memory_need_zeroed(&c->account, world_sources(c->world) * sizeof *c->shares);
}

static event *new_event(context *c, const event *header, size_t size, bool leaving)
{
    unsigned stack = event_stack(leaving, size);
    event *e = c->in_call ? heap_try(&c->heaps, stack, sizeof *e + size)
                          : heap_need(&c->heaps, stack, sizeof *e + size);
    if (!e)
        return NULL;
    *e = *header;
    e->size = (uint32_t)size;
    e->stack = (uint8_t)stack;
    event_set_owner(e, c->thread);
    return e;
}

event *bundle_new(context *c, const event *first, size_t count, bool leaving)
{
    size_t size = first->size + count * sizeof(bundle_member) + sizeof(bundle_trailer);
    event *bundle = new_event(c, first, size, leaving);
    if (!bundle)
        return NULL;
    bundle->flags |= EVENT_BUNDLE;
    *trailer_of(bundle) = (bundle_trailer){first->size, (uint32_t)count};
    return bundle;
}

static bool add_to_sent(context *c, event *e)
{
    if (!c->in_call)
        ARRAY_RESERVE(&c->account, c->sent, c->sent.count + 1);
    else if (!ARRAY_TRY_RESERVE(&c->account, c->sent, c->sent.count + 1))
        return false;
    c->sent.items[c->sent.count++] =
        (outgoing){e, time_bits(e->key.time), world_route(c->world, e->receiver)};
    return true;
}

ALWAYS_INLINE bundle_share *share_of(const context *c, hpsk_id receiver)
{
    const world *w = c->world;
    unsigned route = world_route(w, receiver);
    return &c->shares[route != ROUTE_OTHER_RANK ? route : w->threads + world_rank_of(w, receiver)];
}

/* Begins the part whose first member is `first`. A lone member becomes an ordinary event. */
static bool begin_part(context *c, bundle_share *share, const event *first)
{
    bool leaving = share != &c->shares[c->thread];
    event *part = share->left > 1 ? bundle_new(c, first, share->left, leaving)
                                  : new_event(c, first, first->size, leaving);
    if (!part)
        return false;
    if (!add_to_sent(c, part)) {
        context_free_event(c, part);
        return false;
    }
    memcpy(part->payload, first->payload, first->size);
    share->cursor = is_bundle(part) ? bundle_members(part) : NULL;
    return true;
}

/* The shares are counted, and are left zeroed. */
static split_result deal_out(context *c, event *bundle)
{
    for (bundle_reader r = bundle_open(bundle); r.next < r.end;) {
        const bundle_member *member = r.next;
        bundle_share *share = share_of(c, member->receiver);
        bundle_become_next(bundle, &r);
        if (!share->cursor && !begin_part(c, share, bundle)) {
            memset(c->shares, 0, world_sources(c->world) * sizeof *c->shares);
            return SPLIT_NO_MEMORY;
        }
        bundle_member *place = share->cursor;
        if (place)
            *place = *member;
        share->cursor = --share->left > 0 ? place + 1 : NULL;
    }
    return SPLIT_DONE;
}

split_result bundle_split(context *c, event *bundle)
{
    const bundle_member *members = bundle_members(bundle);
    size_t count = trailer_of(bundle)->left;
    if (c->world->ranks * c->world->threads > 1) {
        for (size_t i = 0; i < count; i++)
            share_of(c, members[i].receiver)->left++;
        bundle_share *first = share_of(c, bundle->receiver);
        if (first->left < count)
            return deal_out(c, bundle);
        first->left = 0;
    }
    return add_to_sent(c, bundle) ? SPLIT_NEEDLESS : SPLIT_NO_MEMORY;
}
