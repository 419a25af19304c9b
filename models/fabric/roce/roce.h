/* RoCE: paced senders that keep to one path, and switches that share a buffer, mark and pause. */
#ifndef HPSK_MODELS_FABRIC_ROCE_H
#define HPSK_MODELS_FABRIC_ROCE_H

#include "nodes/node.h"

void add_roce_flags(fabric *f);

/* The name of a flag of `roce` that was given, or NULL. */
const char *roce_flag_given(const fabric *f);

/* In place of transport_settle. */
bool roce_settle(fabric *f);
bool place_roce_marks(fabric *f); /* a part of it */

/* The bytes of a switch's buffer that are kept for no port. */
double shared_buffer(const fabric *f, uint32_t node);

hpsk_lp_type roce_host_type(const level *l);
hpsk_lp_type roce_switch_type(const level *l);

static inline uint32_t roce_size(const fabric *f, packet p)
{
    return p.type == DATA ? payload_of(p) + f->roce.header_bytes : f->roce.ack_bytes;
}

static inline double time_to_send(const fabric *f, uint32_t bytes, double byte_time)
{
    double time = bytes * byte_time;
    if (!f->roce.whole_ns)
        return time;
    int64_t whole = (int64_t)(time * 1e3 + 1e-6);
    return (double)(whole > 0 ? whole : 1) * 1e-3;
}

/* A flow has one path, so a packet's bits for that hold the port by which it enters a node. */
static inline packet entering(packet p, uint32_t port)
{
    _Static_assert(PORT_BITS <= PATH_BITS + ARRIVAL_BITS, "a port fits");
    p.path = LOW_BITS(port, PATH_BITS);
    p.arrivals = LOW_BITS(port >> PATH_BITS, ARRIVAL_BITS);
    return p;
}

static inline uint32_t entrance_of(packet p)
{
    return path_of(p);
}

#endif
