/* A host: its links, and the two ends of its flows. */
#ifndef HPSK_MODELS_HOST_H
#define HPSK_MODELS_HOST_H

#include "nodes/node.h"

#define CREDIT_ROUND_TRIPS 1.5

/* A flow that is under way. Counts are in packets. Its congestion control's state follows it, and
 * then its balancer's, and then any ledger. */
typedef struct sender {
    struct sender *next_ready;
    bool ready;  /* it is in line for its port */
    bool parked; /* its timer is to be set when its turn comes */
    uint16_t port;
    uint32_t flow, destination, packets, last_payload;
    uint32_t next, highest, acknowledged, in_flight;
    packet_queue lost;
    bool starved;    /* of credit */
    bool recovering; /* it may send what was lost even if its window is full */
    double start;

    /* The rest is for `spray`. */
    double last_news, timeout;
    hpsk_ticket timer;
    double window;
} sender;

typedef struct {
    sender *sender;
    double completion; /* 0 until it is complete; negative if it began in the warm-up */
} outflow;

typedef struct {
    uint64_t *arrived; /* a bit for each packet, while the flow is under way */
    uint64_t bytes;
    uint32_t expected, beyond; /* the first packet that is missing, and how many later ones came */
    uint32_t unreported;
    bool owes_ack; /* for when the gaps close */
} inflow;

typedef struct {
    double free_at;
    sender *first_ready, *last_ready;
    packet_queue replies;
    wire wire;
    bool paused;
    bool short_rows;  /* in the first port: the output began in a release that had no slowdown */
    uint32_t waiting; /* senders in line */
} host_port;

typedef struct {
    double next_tick;
    cell_pool pool;
    outflow *first_outflows; /* see outflow_at */
    inflow *first_inflows;
    void *workload; /* its state */
    uint64_t packets, retransmissions, timeouts, duplicates;
    hpsk_tally finishes;
    host_port ports[];
} host;

/* A host's flows beyond those that fit in one block. This lies before its first outflow, if it has
 * so many. */
typedef struct {
    outflow *out[MAX_FLOWS / FLOWS_IN_A_BLOCK];
    inflow *in[MAX_FLOWS / FLOWS_IN_A_BLOCK];
} more_flows;

static inline outflow *outflow_at(const host *h, uint32_t n)
{
    if (__builtin_expect(n < FLOWS_IN_A_BLOCK, 1))
        return &h->first_outflows[n];
    return &((more_flows *)h->first_outflows)[-1]
                .out[n / FLOWS_IN_A_BLOCK - 1][n % FLOWS_IN_A_BLOCK];
}

static inline inflow *inflow_at(const host *h, uint32_t n)
{
    if (__builtin_expect(n < FLOWS_IN_A_BLOCK, 1))
        return &h->first_inflows[n];
    return &((more_flows *)h->first_outflows)[-1]
                .in[n / FLOWS_IN_A_BLOCK - 1][n % FLOWS_IN_A_BLOCK];
}

/* An event at a host. */
typedef struct hpsk_host {
    hpsk_lp *lp;
    const fabric *fabric;
    host *host;
    double now;
} moment;

/* At time 0. Returns whether the workload may have started flows. */
bool host_begin(const moment *m);

/* The port by which this host's packets of a flow leave for another host. */
uint32_t host_route(const moment *m, uint32_t number, uint32_t destination);

/* Moves a sender that is not in line to that port, which may have changed with the routes. */
void host_reroute(const moment *m, sender *s);

void sender_start(const moment *m, uint32_t number);
void sender_hear(const moment *m, frame heard);
void sender_check_timeout(const moment *m, uint32_t number);

/* Takes the next packet of the flow whose turn it is, to leave when the port is free. Returns false
 * if no flow may send. */
bool senders_next(const moment *m, host_port *port, long_packet *p);

/* A receiver's grants of credit. Their state lies behind the workload's. */
size_t pacer_size(const fabric *f, const host_share *share);
void pacer_hear(const moment *m, frame data);
void pacer_wake(const moment *m);

/* Puts a header in the queue that goes first. */
void host_reply(const moment *m, frame f);

void receiver_hear(const moment *m, frame heard);

/* The credit that a sender may hold. */
static inline double most_credit(const hpsk_network *n)
{
    return CREDIT_ROUND_TRIPS * n->round_trip * n->line_rate;
}

/* The host's part in the reports, in accounts.c. A host's block of flows ends with a count of the
 * bytes that arrived in the warm-up. */
bool make_flow_block(hpsk_lp *lp, host *h, const host_share *share);
void account_delivery(const moment *m, uint32_t bytes);
void account_completion(const moment *m, outflow *out);
void forget_counts(host *h);
void host_finish(hpsk_lp *lp, void *state);

/* Ends each of a host's handlers. Its next packet is `due` then. */
static inline void host_rest(const moment *m, double due)
{
    tick_after(m->lp, &m->host->next_tick, m->now, due, m->fabric->slack);
    if (m->now < m->fabric->warmup)
        forget_counts(m->host);
}

/* Only if the fabric has trailers. */
static inline trailer *trailer_in(const moment *m, const void *telemetry)
{
    return (trailer *)((const char *)telemetry + m->fabric->telemetry_size) - 1;
}

#endif
