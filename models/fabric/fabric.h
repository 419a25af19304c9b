/* A data-centre network, packet by packet. Each host and each switch is an LP, and a packet is one
 * event for each link that it crosses. Times are in microseconds. */
#ifndef HPSK_MODELS_FABRIC_H
#define HPSK_MODELS_FABRIC_H

#include "roce/settings.h"
#include "seams.h"
#include "topology/graph.h"
#include "topology/tree.h"
#include "transport.h"
#include "workload/traffic.h"

#define MOST_FLAGS 128

enum { PROTOCOL_SPRAY, PROTOCOL_LOSSLESS, PROTOCOL_ROCE };

/* Checkpoints hold these numbers. */
enum {
    PACKET_ARRIVES,
    TICK,           /* to itself: queued packets have begun to leave */
    PAUSE,          /* with the number of the port that must stop */
    RESUME,         /* likewise */
    FLOW_STARTS,    /* with the flow's number */
    TIMER_EXPIRES,  /* likewise */
    WORKLOAD_WAKES, /* with its tag */
    GRANT_DUE
};

typedef struct {
    /* What the flags say. */
    const char *traffic_path, *topology_path, *page_path, *ports_path;
    const char *goal_path, *finishes_path;
    int protocol;
    uint64_t hosts, flow_bytes, concurrent;
    bool generated, hosts_given, concurrent_given;
    int start_unit;
    bool start_unit_given, load_given, duration_given;
    poisson_plan poisson;
    seams seams;

    /* From the settings. */
    double warmup;
    bool counts_deliveries; /* for the warm-up or the series */
    transport_flags transport;
    standard_tree standard;
    uint64_t degraded;
    const char *graph_path;
    rail_shape rails;
    failure_flags failures;
    const char *flows_path, *fct_path, *pfc_path, *rdma_path;
    const char *rdma_expanded; /* the file whose flags have been added to the command line */
    roce_settings roce;

    topology topology;
    traffic traffic;

    /* From transport_settle. */
    hpsk_network network;
    const hpsk_congestion *congestion; /* NULL if senders have no window */
    const hpsk_balancer *balancer;
    const hpsk_switch_balancer *switch_balancer;
    size_t telemetry_size; /* with any trailer */
    bool has_trailer;
    bool selective;          /* senders keep track of each packet; see recovery.c */
    double oversubscription; /* above 1 only if receivers must allow for it, as no window does */
    uint32_t packets_per_ack, headers_in_a_row;
    size_t balancer_offset, ledger_offset, sender_size; /* see `sender` */
    double timeout;  /* how often a sender looks whether it has heard anything */
    double patience; /* how long it waits before it takes packets to be lost */

    /* A node works out its departures up to this long after they began, many in one event. Links
     * promise that much less lookahead, so that the packets still arrive at their exact times. */
    double slack;

    hpsk_link *links;
    hpsk_lp_type types[MAX_LEVELS];
    hpsk_flag flags[MOST_FLAGS + 1];
    problem problem, warning, review;
    problem notes; /* on --rdma-config, which join the warning */
} fabric;

/* As phold_model. `own` may be NULL. */
hpsk_model fabric_model(fabric *f, const hpsk_schemes *own);
void fabric_free(fabric *f);

/* Sets the defaults too. `own` may be NULL. */
void list_flags(fabric *f, const hpsk_flag *own);
void add_flags(fabric *f, const hpsk_flag *more);

/* The steps of `configure`, in their order. */
bool read_traffic_file(fabric *f);
bool make_topology(fabric *f);
bool apply_failures(fabric *f); /* a part of make_topology */
bool transport_settle(fabric *f);
bool transport_check(fabric *f); /* the end of transport_settle */
bool make_traffic(fabric *f, uint64_t seed);
bool renumber_hosts(fabric *f); /* a part of make_traffic, for a file */
bool transport_check_flows(fabric *f);
bool check_paths(fabric *f);
bool declare_links(fabric *f, hpsk_model *model);
const char *start_warning(fabric *f);

/* Schemes' states and telemetry are aligned to 8 bytes. */
static inline size_t in_words(size_t size)
{
    return (size + 7) / 8 * 8;
}

static inline uint32_t packets_of(const fabric *f, const flow *whole)
{
    return (uint32_t)((whole->bytes - 1) / f->network.payload_bytes + 1);
}

#endif
