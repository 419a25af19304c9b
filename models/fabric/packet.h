/* Packets, and the queues in which they wait. */
#ifndef HPSK_MODELS_PACKET_H
#define HPSK_MODELS_PACKET_H

#include <hpsk.h>

#define HEADER_BYTES 64U /* also all of an acknowledgement, or of a trimmed packet */
#define SPRAY_PAYLOAD 4086U
#define SPRAY_PACKET (SPRAY_PAYLOAD + HEADER_BYTES)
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
#define PATHS (1U << PATH_BITS)
#define LOW_BITS(value, bits) ((value) & ((1U << (bits)) - 1))

enum { DATA, TRIMMED, ACK, NACK };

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

static inline uint32_t lossless_size(packet p)
{
    return p.type == DATA ? LOSSLESS_PACKET : HEADER_BYTES;
}

typedef struct {
    packet packet;
    uint32_t next;
} cell;

/* The cells of all of a node's queues, which grow with its backlog. Cell 0 stands for none. */
typedef struct {
    cell *cells;
    uint32_t count, unused;
} cell_pool;

typedef struct {
    uint32_t first, last;
} packet_queue;

/* Returns false if the run has failed for want of memory. */
bool pool_grow(hpsk_lp *lp, cell_pool *pool);

static inline void enqueue(hpsk_lp *lp, cell_pool *pool, packet_queue *queue, packet p)
{
    if (!pool->unused && !pool_grow(lp, pool))
        return;
    uint32_t taken = pool->unused;
    pool->unused = pool->cells[taken].next;
    pool->cells[taken].packet = p;
    pool->cells[taken].next = 0;
    *(queue->first ? &pool->cells[queue->last].next : &queue->first) = taken;
    queue->last = taken;
}

static inline packet dequeue(cell_pool *pool, packet_queue *queue)
{
    uint32_t freed = queue->first;
    queue->first = pool->cells[freed].next;
    __builtin_prefetch(&pool->cells[queue->first]);
    pool->cells[freed].next = pool->unused;
    pool->unused = freed;
    return pool->cells[freed].packet;
}

#endif
