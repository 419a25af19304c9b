/* A host: one link, and the two ends of its flows. */
#ifndef HPSK_MODELS_HOST_H
#define HPSK_MODELS_HOST_H

#include "fabric.h"
#include "paths.h"

/* A flow that is under way. Counts are in packets. */
typedef struct sender {
    struct sender *next_ready;
    bool ready; /* it is in line for the link */
    uint32_t flow, destination, packets, last_payload;
    uint32_t next, highest, acknowledged, in_flight;
    packet_queue lost;
    double start;

    /* The rest is for `spray`. */
    double last_news, timeout;
    hpsk_ticket timer;
    window window;
    path_chooser paths;
} sender;

typedef struct {
    sender *sender;
    double completion; /* 0 until it is complete */
} outflow;

typedef struct {
    uint64_t *arrived; /* a bit for each packet, while the flow is under way */
    uint64_t bytes;
    uint32_t expected, beyond; /* the first packet that is missing, and how many later ones came */
    uint32_t unreported;
    bool owes_ack; /* for when the gaps close */
} inflow;

typedef struct {
    double free_at, next_tick;
    sender *first_ready, *last_ready;
    cell_pool pool;
    packet_queue replies;
    outflow *outflows;
    inflow *inflows;
    uint32_t *firings;
    wire uplink;
    bool paused;
    uint64_t packets, retransmissions, timeouts, duplicates;
    hpsk_tally finishes;
} host;

/* An event at a host. */
typedef struct {
    hpsk_lp *lp;
    const fabric *fabric;
    host *host;
    double now;
} moment;

void fire_trigger(const moment *m, uint32_t number);

void sender_start(const moment *m, uint32_t number);
void sender_hear(const moment *m, packet reply);
void sender_check_timeout(const moment *m, uint32_t number);

/* Takes the next packet of the flow whose turn it is, to leave at `start`. Returns false if no flow
 * may send. */
bool senders_next(const moment *m, double start, packet *p);

/* Returns whether there is a reply. */
bool receiver_hear(const moment *m, packet p, packet *reply);

#endif
