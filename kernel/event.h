/* An event: a 48-byte header and its payload, so that 16 bytes of payload fit one cache line. */
#ifndef HPSK_KERNEL_EVENT_H
#define HPSK_KERNEL_EVENT_H

#include "hpsk.h"
#include "kernel/order.h"

enum event_flag {
    EVENT_FROM_RANK = 1,   /* it came from another rank */
    EVENT_CANCELLED = 2,   /* it will never run, and is freed at its turn or in a purge */
    EVENT_BIRTH = 4,       /* it creates its receiver, whose type number ends the payload */
    EVENT_SPECULATIVE = 8, /* it is for another rank, and its cause had not committed */
    EVENT_FORWARDED = 16,  /* a communication LP has sent it */
    EVENT_TIMER = 32,      /* its LP posted it to itself, and holds a ticket for it */
    EVENT_REVOKED = 64,    /* by hpsk_cancel; it is also cancelled once that is final */
    EVENT_BUNDLE = 128     /* it stands for several: see kernel/bundle.h */
};

/* The sender writes an event and then never again. Whoever holds it may change `flags`. */
typedef struct {
    event_key key;
    hpsk_id receiver;
    uint32_t size;
    uint16_t kind;
    uint8_t stack; /* where it goes back to in its owner's heaps */
    uint8_t flags;
    _Alignas(16) unsigned char payload[];
} event;

/* An event of more bytes than this, with its header, is bulky. */
#define SMALL_EVENT (8 * (size_t)CACHE_LINE)

_Static_assert(sizeof(event) == 48, "the header and 16 bytes fill a cache line");

static inline stamp event_stamp(const event *e)
{
    return key_stamp(&e->key);
}

static inline unsigned event_owner(const event *e)
{
    return (uint16_t)e->key.serial;
}

/* All that is needed to count and free an event. */
typedef struct {
    uint8_t stack, flags;
    uint16_t owner;
} event_tag;

static inline event_tag event_tag_of(const event *e)
{
    return (event_tag){e->stack, e->flags, (uint16_t)event_owner(e)};
}

static inline void event_set_owner(event *e, unsigned owner)
{
    e->key.serial = key_sequence(&e->key) << OWNER_BITS | owner;
}

static inline unsigned event_birth_type(const event *e)
{
    return e->payload[e->size - 1];
}

/* What the handler sees of `size`. */
static inline uint32_t event_payload_size(const event *e)
{
    return e->size - (e->flags & EVENT_BIRTH ? 1U : 0U);
}

/* What a handler prints is kept as pieces, each for one stream, and travels as a payload. */
/* A piece of this stream is an event that the handler sent, header and all. */
#define STREAM_SENT (HPSK_MAX_STREAMS + 1)
/* A piece of this stream is an observation, and comes last. */
#define STREAM_OBSERVED (STREAM_SENT + 1)
/* A piece of this stream is a record for a time series. */
#define STREAM_SERIES (STREAM_OBSERVED + 1)

/* Stands, unaligned, before each piece's bytes. */
typedef struct {
    uint32_t stream, size;
} piece_header;

/* Reads the piece at `*at` and moves past it. Returns its bytes. */
static inline const unsigned char *next_piece(const unsigned char **at, piece_header *header)
{
    memcpy(header, *at, sizeof *header);
    *at += sizeof *header + header->size;
    return *at - header->size;
}

/* Queues and channels hold an event's time beside the pointer, so that few comparisons follow it.
 */
typedef struct {
    uint64_t time; /* time_bits */
    event *event;
} slot;

static inline slot slot_of(event *e)
{
    return (slot){time_bits(e->key.time), e};
}

static inline bool slot_before(slot a, slot b)
{
    if (LIKELY(a.time != b.time))
        return a.time < b.time;
    return key_before(&a.event->key, &b.event->key);
}

static inline bool slot_below(slot s, stamp bound)
{
    if (LIKELY(s.time != time_bits(bound.time)))
        return s.time < time_bits(bound.time);
    return event_stamp(s.event).depth < bound.depth;
}

#endif
