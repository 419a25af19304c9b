/* hpsk-fabric as a library: a data-centre network with schemes of your own.
 *
 * Times are in microseconds, sizes in bytes, and rates in bytes for each microsecond. A scheme's
 * state starts zeroed, is aligned to 8 bytes, and rolls back and is saved with its host or switch.
 * As in any handler, a scheme may use only that state, its arguments, and data that no handler
 * changes.
 *
 * Later releases add fields only at the end of a struct, and zero means the default. */
#ifndef HPSK_FABRIC_H
#define HPSK_FABRIC_H

#include "hpsk.h"

#ifdef __cplusplus
extern "C" {
#endif

#define HPSK_MAX_TELEMETRY 240 /* bytes in a packet */

/* What holds for the whole network. */
typedef struct hpsk_network {
    double round_trip;   /* the longest, with empty queues */
    double line_rate;    /* of the hosts; where they differ, of the fastest in that round trip */
    double target_delay; /* in queues, that a sender should aim at */
    uint32_t hosts;
    uint32_t packet_bytes, payload_bytes; /* of a full packet, with and without its header */
    uint32_t paths;                       /* the values that a sender may put in a packet */
    double first_window;                  /* what a flow may send before it hears anything */
    bool trimming;                        /* or else a full queue drops */
    bool credits; /* receivers pace their senders, and so guard the last hop */
    bool paced;   /* the protocol is RoCE: senders have a rate, and their bytes count no headers */
} hpsk_network;

/* ---- Congestion control, and load balancing at the host ---- */

/* A flow's sender. Valid during one call. */
typedef struct hpsk_sender {
    hpsk_lp *lp; /* for random draws, series and hpsk_fail */
    const hpsk_network *network;
    double now;
    uint32_t flow;    /* its number in the workload, from 0 */
    double in_flight; /* bytes, with headers */
    double window;    /* the most that may be in flight; congestion control sets it */
    double line_rate; /* of the link by which it leaves its host */

    /* Only if the network is `paced`. A sender then starts at its line rate, with no window. */
    double rate;         /* congestion control sets it, from 1 Mbit/s to the line rate */
    double round_trip;   /* with empty queues: the network's longest, or as --base-rtt says */
    double acknowledged; /* bytes so far */
} hpsk_sender;

/* Of the quickest among a flow's shortest paths. */
typedef struct hpsk_path {
    double round_trip; /* with empty queues, of a full packet and its acknowledgement */
    double least_rate;
} hpsk_path;

/* This walks the path, so keep the result. */
HPSK_API hpsk_path hpsk_sender_path(const hpsk_sender *sender);

typedef enum hpsk_feedback_kind {
    HPSK_ACKNOWLEDGED,
    HPSK_TRIMMED,  /* a full queue cut the packet to its header */
    HPSK_TIMED_OUT /* packets are taken to be lost; only `kind` and their `bytes` are set */
} hpsk_feedback_kind;

/* A reply tells of one packet, and counts those that have arrived since the reply before. */
typedef struct hpsk_feedback {
    hpsk_feedback_kind kind;
    double bytes; /* of those that have arrived, with headers */
    double round_trip;
    uint32_t path;
    bool marked;
    bool at_last_hop;      /* it was trimmed there, which no other path would have avoided */
    const void *telemetry; /* as the packet arrived with it */
} hpsk_feedback;

/* A packet of data, as it begins to leave a switch. */
typedef struct hpsk_hop {
    double time;
    double line_rate;
    uint64_t queued; /* the bytes of data that wait behind it */
    uint64_t sent;   /* all bytes that the port sent before it */
} hpsk_hop;

typedef struct hpsk_congestion {
    const char *name;  /* for --congestion */
    size_t state_size; /* for each flow */

    /* These set the sender's window, which is then raised to one packet if it is less. */
    void (*start)(hpsk_sender *sender, void *state);
    void (*hear)(hpsk_sender *sender, void *state, const hpsk_feedback *feedback);

    /* Optional. Packets then have so many more bytes, which start zeroed, take no time on a link,
     * and are aligned to 8. Each switch calls `stamp`, and the reply brings them back. */
    size_t telemetry_size;
    void (*stamp)(void *telemetry, const hpsk_hop *hop);

    bool paced;            /* it sets a rate, and so needs --protocol roce */
    uint32_t header_bytes; /* that it adds to each packet on a link of RoCE; at most 1,024 */

    /* Optional, for a paced scheme with timers. Before each packet, it brings the rate and the
     * window up to the sender's `now`, which never goes back. */
    void (*advance)(hpsk_sender *sender, void *state);
} hpsk_congestion;

typedef struct hpsk_balancer {
    const char *name;  /* for --balancer */
    size_t state_size; /* for each flow */
    size_t path_size;  /* and this much more behind it, for each of the network's paths */

    /* A value below the network's `paths` for the next packet. Switches hash it with the flow. */
    uint32_t (*choose)(const hpsk_sender *sender, void *state);
    void (*hear)(const hpsk_sender *sender, void *state,
                 const hpsk_feedback *feedback); /* optional */
} hpsk_balancer;

/* ---- Load balancing at the switch ---- */

/* A packet of data that has several shortest paths to take. Valid during one call. */
typedef struct hpsk_choice {
    hpsk_lp *lp;
    double now;
    uint32_t flow, path;
    uint32_t count;         /* of working ports, in an order that is fixed for a destination */
    uint32_t hashed;        /* the one that equal-cost hashing would take */
    const uint64_t *queued; /* the bytes that each has yet to send, at this very time */
} hpsk_choice;

typedef struct hpsk_switch_balancer {
    const char *name;                                           /* for --switch-balancer */
    size_t state_size;                                          /* for each switch */
    uint32_t (*choose)(const hpsk_choice *choice, void *state); /* below `count` */
} hpsk_switch_balancer;

/* ---- Workloads ---- */

/* The flows of a run, which a workload adds before it starts. */
typedef struct hpsk_traffic hpsk_traffic;

/* As the start of a flow that waits for hpsk_host_start. */
#define HPSK_HELD (-1.0)

/* Returns the flow's number. A bad flow ends the program with its cause. */
HPSK_API uint32_t hpsk_traffic_add(hpsk_traffic *traffic, uint32_t source, uint32_t destination,
                                   uint64_t bytes, double start);

typedef struct hpsk_demand {
    const hpsk_network *network;
    uint64_t flow_bytes; /* from --flow-size */
    hpsk_lp *generator;  /* for random draws, from --seed */
} hpsk_demand;

/* The host at which something has happened. Valid during one call. */
typedef struct hpsk_host hpsk_host;

/* For hpsk_self, which is the host's number, and for hpsk_now, draws, series and output. */
HPSK_API hpsk_lp *hpsk_host_lp(const hpsk_host *host);

/* Starts a held flow from this host. */
HPSK_API void hpsk_host_start(const hpsk_host *host, uint32_t flow);

/* Has `woken` called at this host after a time, as for a computation. */
HPSK_API void hpsk_host_wake(const hpsk_host *host, double delay, uint32_t tag);

typedef struct hpsk_workload {
    const char *name; /* for --generate */

    /* Adds the flows. Returns NULL, or a message on what is wrong. */
    const char *(*plan)(hpsk_traffic *traffic, const hpsk_demand *demand);

    /* The rest is optional. */
    size_t state_size;                                                   /* for each host */
    void (*begin)(const hpsk_host *host, void *state);                   /* at time 0 */
    void (*finished)(const hpsk_host *host, void *state, uint32_t flow); /* at its source */
    void (*received)(const hpsk_host *host, void *state, uint32_t flow); /* at its destination */
    void (*woken)(const hpsk_host *host, void *state, uint32_t tag);
} hpsk_workload;

/* ---- Topologies ---- */

/* The hosts, switches and links of a run. Packets take all shortest paths, and hosts never forward.
 * A bad node or link ends the program with its cause. */
typedef struct hpsk_graph hpsk_graph;

/* Both return the id of the first. Ids count all nodes from 0, and files and outputs use them.
 * Other schemes number the hosts alone, so the two agree if the hosts are added first. */
HPSK_API uint32_t hpsk_graph_add_hosts(hpsk_graph *graph, uint32_t count);
HPSK_API uint32_t hpsk_graph_add_switches(hpsk_graph *graph, uint32_t count);

/* In both directions, at so many Gbit/s. `error_rate` is the chance that it loses a packet. */
HPSK_API void hpsk_graph_add_link(hpsk_graph *graph, uint32_t a, uint32_t b, double gbps,
                                  double latency, double error_rate);

typedef struct hpsk_blueprint {
    uint32_t hosts;       /* from --hosts, or the traffic file */
    double gbps, latency; /* from --link-speed and --link-latency */
} hpsk_blueprint;

typedef struct hpsk_topology {
    const char *name; /* for --network */

    /* Adds the nodes and links. Returns NULL, or a message on what is wrong. */
    const char *(*plan)(hpsk_graph *graph, const hpsk_blueprint *wanted);
} hpsk_topology;

/* ---- The program ---- */

/* Each is NULL, or an array that ends with a zeroed entry. */
typedef struct hpsk_schemes {
    const hpsk_congestion *congestion;
    const hpsk_balancer *balancers;
    const hpsk_switch_balancer *switch_balancers;
    const hpsk_workload *workloads;
    const hpsk_flag *flags; /* their parameters */
    const hpsk_topology *topologies;
} hpsk_schemes;

/* hpsk-fabric, with any `schemes` beside its own. Returns the exit status. */
HPSK_API int hpsk_fabric_main(const hpsk_schemes *schemes, int argc, char **argv);

#ifdef __cplusplus
}
#endif

#endif
