/* Parcels: the small events that one thread has for one other rank, packed by that thread.
 *
 * A parcel is itself an event, with the earliest stamp of its contents, so thread 0 forwards it
 * whole and never looks at the events inside. An event that may yet be cancelled gets a token from
 * its sender. The other rank files it under that number, so an anti-event is little more than one.
 */
#ifndef HPSK_THREAD_KERNEL_MAIL_PARCEL_H
#define HPSK_THREAD_KERNEL_MAIL_PARCEL_H

#include "kernel/context.h"

/* A record in a parcel. The payload follows, padded to 8 bytes. An anti-event ends before `time`.
 */
typedef struct {
    uint32_t token;
    uint16_t size, form;
    double time;
    uint64_t serial; /* with the kind in place of the owner */
    uint32_t sender, receiver;
} parcel_record;

/* Stands between a long record and its payload. */
typedef struct {
    uint64_t rank;
    uint32_t sender_high, receiver_high;
} record_extension;

/* The flags that travel with an event. */
#define CARRIED_FLAGS (EVENT_BIRTH | EVENT_BUNDLE)

enum record_form { RECORD_SHORT, RECORD_LONG, RECORD_ANTI_EVENT }; /* and the carried flags */

#define NO_TOKEN UINT32_MAX

typedef struct {
    event *event;
    stamp cause; /* once global time has passed it, the event cannot be cancelled */
} token_entry;

/* From one thread to one rank. Zeroed, it is empty. */
typedef struct {
    unsigned char *cursor, *end;
    event *parcel; /* the open one, or NULL */
    bool urgent;   /* it holds an anti-event */
    ARRAY_OF(token_entry) tokens;
    ARRAY_OF(uint32_t) free_tokens;
} parcel_stream;

/* The events that have come by one stream, by token. An entry is stale once its event is beyond
 * cancelling. */
typedef ARRAY_OF(event *) token_table;

/* Begins a parcel's payload. The records follow. */
typedef struct {
    uint32_t rank;      /* that it goes to */
    uint32_t thread;    /* whose tokens it uses */
    token_table *table; /* that stream's, set on arrival */
} parcel_label;

static inline parcel_label *parcel_label_of(event *parcel)
{
    return (parcel_label *)parcel->payload;
}

/* An event that has left its rank needs its payload no more, and keeps its token in that room. */
typedef struct {
    unsigned char header[sizeof(event)];
    uint32_t token;
} __attribute__((may_alias)) departed_event;

_Static_assert(sizeof(departed_event) <= CACHE_LINE, "every block has room for a token");

static inline departed_event *departed(event *e)
{
    return (departed_event *)e;
}

/* It does not read `flags`, which thread 0 may be writing in an event that travels singly. */
static inline bool fits_parcel(const event *e)
{
    return e->size <= SMALL_EVENT - sizeof(event);
}

/* Room that any one event fits in. */
#define LARGEST_RECORD SMALL_EVENT

#define SMALLEST_PARCEL (sizeof(event) + sizeof(parcel_label) + offsetof(parcel_record, time))

static inline bool parcel_has_room(const parcel_stream *s)
{
    return (uintptr_t)s->end - (uintptr_t)s->cursor >= LARGEST_RECORD;
}

/* The size, with its header, of a parcel that is to be filled. */
size_t parcel_usual_size(const world *w);

void parcel_begin(parcel_stream *s, context *c, unsigned rank, unsigned thread, size_t size);
event *parcel_seal(parcel_stream *s);

/* Frees the events whose causes are earlier than `settled`, for the sake of their tokens. */
void parcel_find_tokens(parcel_stream *s, context *c, stamp settled);

/* Keeps an event of this thread's making until the running one commits. A token must be free. */
ALWAYS_INLINE uint32_t parcel_take_token(parcel_stream *s, const context *c, event *e)
{
    uint32_t token = s->free_tokens.items[--s->free_tokens.count];
    s->tokens.items[token] = (token_entry){e, c->now};
    return token;
}

/* Every block is a whole number of cache lines, so the padding lies within it. */
ALWAYS_INLINE size_t copy_padded(unsigned char *to, const unsigned char *from, size_t size)
{
    size = round_up(size, 8);
    if (size == 8)
        memcpy(to, from, 8);
    else if (size == 16)
        memcpy(to, from, 16);
    else if (size > 0)
        memcpy(to, from, size);
    return size;
}

ALWAYS_INLINE void parcel_note_stamp(parcel_stream *s, const event *e)
{
    event_key *key = &s->parcel->key;
    if (UNLIKELY(e->key.time <= key->time) && stamp_before(event_stamp(e), key_stamp(key))) {
        key->time = e->key.time;
        key->rank = e->key.rank;
    }
}

/* The event has then departed. */
ALWAYS_INLINE void parcel_add(parcel_stream *s, event *e, uint32_t token)
{
    bool is_long = e->key.rank != rank_of(0, 0) || (e->key.sender | e->receiver) >> 32;
    *(parcel_record *)s->cursor =
        (parcel_record){token,
                        (uint16_t)e->size,
                        (is_long ? RECORD_LONG : RECORD_SHORT) | (e->flags & CARRIED_FLAGS),
                        e->key.time,
                        key_sequence(&e->key) << OWNER_BITS | e->kind,
                        (uint32_t)e->key.sender,
                        (uint32_t)e->receiver};
    unsigned char *at = s->cursor + sizeof(parcel_record);
    if (is_long) {
        *(record_extension *)at = (record_extension){e->key.rank, (uint32_t)(e->key.sender >> 32),
                                                     (uint32_t)(e->receiver >> 32)};
        at += sizeof(record_extension);
    }
    s->cursor = at + copy_padded(at, e->payload, e->size);
    parcel_note_stamp(s, e);
    departed(e)->token = token;
}

/* Returns the token. */
uint32_t parcel_add_anti_event(parcel_stream *s, event *e);

/* Frees a cancelled event and its token at once. Only its own stream may. */
void parcel_give_back_token(parcel_stream *s, context *c, uint32_t token);

/* Reads the record at `*at` and moves past it. Returns a new event of this thread's heaps, or the
 * one that an anti-event cancels. */
ALWAYS_INLINE event *parcel_next(context *c, const unsigned char **at, token_table *table,
                                 unsigned *route, bool *is_anti_event)
{
    const parcel_record *record = (const parcel_record *)*at;
    *is_anti_event = record->form == RECORD_ANTI_EVENT;
    if (UNLIKELY(*is_anti_event)) {
        *at += offsetof(parcel_record, time);
        *route = world_route(c->world, table->items[record->token]->receiver);
        return table->items[record->token];
    }
    *at += sizeof *record;
    record_extension more = {rank_of(0, 0)};
    if (record->form & RECORD_LONG) {
        more = *(const record_extension *)*at;
        *at += sizeof more;
    }
    hpsk_id receiver = (hpsk_id)more.receiver_high << 32 | record->receiver;
    *route = world_route(c->world, receiver);
    unsigned stack = event_stack(*route != c->thread, record->size);
    event *e = heap_need(&c->heaps, stack, sizeof(event) + record->size);
    heap_prefetch(&c->heaps.stacks[stack], sizeof(event) + record->size);
    *e = (event){{record->time, more.rank, (hpsk_id)more.sender_high << 32 | record->sender,
                  record->serial >> OWNER_BITS << OWNER_BITS | c->thread},
                 receiver,
                 record->size,
                 (uint16_t)record->serial,
                 (uint8_t)stack,
                 (uint8_t)(EVENT_FROM_RANK | (record->form & CARRIED_FLAGS))};
    *at += copy_padded(e->payload, *at, record->size);
    if (record->token != NO_TOKEN) {
        ARRAY_RESERVE(&c->account, *table, (size_t)record->token + 1);
        table->items[record->token] = e;
    }
    return e;
}

/* Frees the lists. The events in them belong to the thread's heaps. */
void parcel_stream_destroy(parcel_stream *s, memory_account *account);

#endif
