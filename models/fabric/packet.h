/* Packets, and the queues in which they wait. */
#ifndef HPSK_MODELS_PACKET_H
#define HPSK_MODELS_PACKET_H

#include <hpsk-fabric.h>
#include <string.h>

#define HEADER_BYTES 64U /* also all of an acknowledgement, or of a trimmed packet */
#define SPRAY_PAYLOAD 4086U
#define LOSSLESS_PAYLOAD 4000U
#define LOSSLESS_PACKET (LOSSLESS_PAYLOAD + HEADER_BYTES)

#define HOST_BITS 20
#define FLOW_BITS 24
#define SEQUENCE_BITS 24
#define PATH_BITS 7
#define PAYLOAD_BITS 13
#define ARRIVAL_BITS 3
#define MAX_HOSTS (1U << HOST_BITS)
#define MAX_FLOWS (1U << FLOW_BITS)
#define PATHS (1U << PATH_BITS) /* without a trailer */
#define MAX_PATHS (PATHS << ARRIVAL_BITS)
#define MAX_PACKETS ((1U << SEQUENCE_BITS) - 1) /* in a flow */
#define LOW_BITS(value, bits) ((value) & ((1U << (bits)) - 1))

enum { DATA, TRIMMED, ACK, NACK };

/* Checkpoints hold this layout. Data has no use for the last two bit-fields, and keeps the top of
 * its payload and of its path there. */
typedef struct {
    uint64_t destination : HOST_BITS;
    uint64_t flow : FLOW_BITS;
    uint64_t path : PATH_BITS; /* what switches hash, beside the flow, to choose a link */
    uint64_t payload : PAYLOAD_BITS;

    uint32_t sequence : SEQUENCE_BITS; /* in an ACK, the first packet that is missing */
    uint32_t type : 2;
    uint32_t marked : 1;
    uint32_t wants_ack : 1;
    uint32_t trimmed_last : 1; /* at the last hop, which no other path would have avoided */
    uint32_t arrivals
        : ARRIVAL_BITS; /* in an ACK or NACK, the whole packets since the one before */
    union {
        uint32_t sent_ns; /* spray: the sender's clock, which the ACK echoes */
        uint32_t port;    /* lossless: where it enters the next node */
    };
} packet;

_Static_assert(sizeof(packet) == 16, "an event with 16 bytes is one cache line");

static inline uint32_t payload_of(packet p)
{
    if (__builtin_expect_with_probability(p.trimmed_last, 0, 0.999))
        return p.type == DATA ? p.payload + (1U << PAYLOAD_BITS) : 0;
    return p.payload;
}

static inline bool is_probe(packet p)
{
    return p.type == DATA && payload_of(p) == 0;
}

static inline uint32_t spray_size(packet p)
{
    return payload_of(p) + HEADER_BYTES;
}

/* What a switch hashes. */
static inline uint64_t flow_and_path(packet p)
{
    uint64_t top = p.type == DATA ? p.arrivals : 0;
    return (top << FLOW_BITS | p.flow) << PATH_BITS | p.path;
}

/* Of data. */
static inline uint32_t path_of(packet p)
{
    return (uint32_t)p.arrivals << PATH_BITS | p.path;
}

static inline uint32_t lossless_size(packet p)
{
    return p.type == DATA ? LOSSLESS_PACKET : HEADER_BYTES;
}

#define SEEN_BITS 64

/* A probe is data with no payload, and its reply has the same purpose. A grant travels as an ACK.
 */
enum { ORDINARY, PROBE, GRANT };

/* What some settings need beyond a packet's 16 bytes. It travels as the end of the telemetry. */
typedef struct {
    uint32_t arrivals; /* in full, and so is the path */
    uint16_t path;
    uint16_t purpose;
    uint32_t beyond;     /* the packets that have arrived after the first that is missing */
    uint32_t first_seen; /* the packet that the lowest bit stands for */
    union {
        uint64_t seen;   /* in an ACK, a bit for each packet that has arrived */
        uint64_t credit; /* all the bytes so far that data asks for, or that a grant allows */
    };
} trailer;

#define MOST_TELEMETRY (HPSK_MAX_TELEMETRY + sizeof(trailer))

/* An event's payload ends where its telemetry does. */
typedef struct {
    packet head;
    _Alignas(8) unsigned char telemetry[MOST_TELEMETRY];
} long_packet;

/* A packet in hand. Its telemetry is the event's, or a cell's until the next is enqueued. */
typedef struct {
    packet head;
    const void *telemetry;
} frame;

static inline frame frame_of(const hpsk_event *event)
{
    const packet *p = event->data;
    return (frame){*p, p + 1};
}

typedef struct {
    packet packet;
    uint32_t next;
} cell;

/* The cells of all of a node's queues, which grow with its backlog. Cell 0 stands for none. Any
 * telemetry lies behind the last cell. */
typedef struct {
    cell *cells;
    uint32_t count, unused;
} cell_pool;

typedef struct {
    uint32_t first, last;
} packet_queue;

/* Returns false if the run has failed for want of memory. */
bool pool_grow(hpsk_lp *lp, cell_pool *pool, size_t telemetry_size);

static inline unsigned char *telemetry_in(const cell_pool *pool, uint32_t number,
                                          size_t telemetry_size)
{
    return (unsigned char *)(pool->cells + pool->count) + number * telemetry_size;
}

/* `f` was not dequeued from this pool. */
static inline void enqueue(hpsk_lp *lp, cell_pool *pool, packet_queue *queue, frame f,
                           size_t telemetry_size)
{
    if (!pool->unused && !pool_grow(lp, pool, telemetry_size))
        return;
    uint32_t taken = pool->unused;
    pool->unused = pool->cells[taken].next;
    pool->cells[taken].packet = f.head;
    pool->cells[taken].next = 0;
    if (telemetry_size > 0)
        memcpy(telemetry_in(pool, taken, telemetry_size), f.telemetry, telemetry_size);
    *(queue->first ? &pool->cells[queue->last].next : &queue->first) = taken;
    queue->last = taken;
}

static inline frame dequeue(cell_pool *pool, packet_queue *queue, size_t telemetry_size)
{
    uint32_t freed = queue->first;
    queue->first = pool->cells[freed].next;
    __builtin_prefetch(&pool->cells[queue->first]);
    pool->cells[freed].next = pool->unused;
    pool->unused = freed;
    return (frame){pool->cells[freed].packet, telemetry_in(pool, freed, telemetry_size)};
}

#endif
