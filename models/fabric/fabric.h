/* A data-centre network, packet by packet. Each host and each switch is an LP, and a packet is one
 * event for each link that it crosses. Times are in microseconds. */
#ifndef HPSK_MODELS_FABRIC_H
#define HPSK_MODELS_FABRIC_H

#include "topology.h"
#include "traffic.h"
#include "window.h"

enum { PROTOCOL_SPRAY, PROTOCOL_LOSSLESS };

enum {
    PACKET_ARRIVES,
    TICK,          /* to itself: queued packets have begun to leave */
    PAUSE,         /* with the number of the port that must stop */
    RESUME,        /* likewise */
    FLOW_STARTS,   /* with the flow's number */
    TIMER_EXPIRES, /* likewise */
    TRIGGER_FIRES
};

typedef struct {
    const char *traffic_path, *topology_path, *page_path;
    int protocol, pattern;
    uint64_t hosts, flow_bytes, concurrent;
    bool generated, hosts_given, concurrent_given;

    topology topology;
    traffic traffic;
    window_rules rules;
    uint32_t payload; /* bytes of a flow in one packet */
    double timeout;

    /* A node works out its departures up to this long after they began, many in one event. Links
     * promise that much less lookahead, so that the packets still arrive at their exact times. */
    double slack;

    hpsk_link *links;
    hpsk_lp_type types[MAX_LEVELS];
    hpsk_flag flags[9];
    problem problem, warning;
} fabric;

/* As phold_model. */
hpsk_model fabric_model(fabric *f);
void fabric_free(fabric *f);

bool declare_links(fabric *f, hpsk_model *model);

static inline uint32_t packets_of(const fabric *f, const flow *whole)
{
    return (uint32_t)((whole->bytes - 1) / f->payload + 1);
}

hpsk_lp_type host_type(void);
hpsk_lp_type trimming_switch_type(const level *l);
hpsk_lp_type pausing_switch_type(const level *l);

/* Makes sure of a tick by `slack` after `due`. An earlier tick is harmless, and one that is just
 * `slack` away serves whatever else may fall due before it. */
static inline void tick_after(hpsk_lp *lp, double *next_tick, double now, double due, double slack)
{
    if (due + slack >= *next_tick)
        return;
    double delay = due - now < slack ? slack : due - now + slack;
    *next_tick = now + delay;
    hpsk_send(lp, hpsk_self(lp), delay, TICK, NULL, 0);
}

#endif
