/* A bundle: one event that stands for the events of one hpsk_send_many, its members.
 *
 * It holds the payload, the members in the order of their send counts, and a trailer. Its key and
 * receiver are those of its first member, so it is queued and routed as that one would be. Only
 * safe handlers send bundles, so none is ever cancelled, and whoever holds one may change it. */
#ifndef HPSK_KERNEL_BUNDLE_H
#define HPSK_KERNEL_BUNDLE_H

#include "kernel/context.h"

typedef struct __attribute__((packed, may_alias)) {
    hpsk_id receiver;
    uint16_t index; /* in the send */
} bundle_member;

/* As many as an index can tell apart. A longer send is cut into several. */
#define MOST_MEMBERS ((size_t)UINT16_MAX + 1)

typedef struct __attribute__((packed, may_alias)) {
    uint32_t payload_size;
    uint32_t left; /* the members that have yet to run, which end where the trailer begins */
} bundle_trailer;

static inline bool is_bundle(const event *e)
{
    return e->flags & EVENT_BUNDLE;
}

/* An open bundle is an ordinary event, which becomes each of its members in turn. */
typedef struct {
    const bundle_member *next, *end;
    uint64_t serial; /* that index 0 would have */
    uint32_t size;   /* of the closed bundle */
} bundle_reader;

bundle_reader bundle_open(event *bundle);

static inline void bundle_become_next(event *open, bundle_reader *r)
{
    open->receiver = r->next->receiver;
    open->key.serial = r->serial + r->next->index * ONE_SEND;
    r->next++;
}

/* Makes it a bundle again, of the members from `r.next` on. There is at least one. */
void bundle_close(event *open, bundle_reader r);

/* Lets a context send and split bundles. Without this, hpsk_send_many is a plain loop. */
void bundles_enable(context *c);

/* A bundle with this first member's header, whose payload and members are yet to be written. In a
 * handler's call, this and bundle_split fail at the memory limit. */
event *bundle_new(context *c, const event *first, size_t count, bool leaving);
bundle_member *bundle_members(event *bundle);

typedef enum { SPLIT_NEEDLESS, SPLIT_DONE, SPLIT_NO_MEMORY } split_result;

/* Adds to `c->sent` a part for each thread of this rank, and each other rank, that has members. If
 * that is needless, it adds the bundle itself. Otherwise the caller frees the bundle. */
split_result bundle_split(context *c, event *bundle);

#endif
