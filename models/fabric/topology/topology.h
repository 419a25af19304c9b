/* A network as a graph of ports, with the next hops towards each host. Its nodes are numbered level
 * by level, and the hosts are level 0. */
#ifndef HPSK_MODELS_FABRIC_TOPOLOGY_H
#define HPSK_MODELS_FABRIC_TOPOLOGY_H

#include "../common/problem.h"
#include "packet.h"

#define MAX_LEVELS 4
#define PORT_BITS 10
#define CLASS_BITS 20
#define MAX_PORTS (1 << PORT_BITS)
#define MAX_QUEUE_BYTES (1 << 28)
#define MAX_WIRES ((size_t)1 << 25)
#define BYTE_TIME_AT_1_GBPS 8e-3
#define LEAST_GBPS 0.01
#define MOST_GBPS 1e5
#define LEAST_LATENCY 1e-3
#define MOST_LATENCY 1e4
#define DEGRADED_SHARE 0.25 /* of a speed, a queue and its marking thresholds */

enum { DOWN, UP };

/* What some ports of one level have in common. */
typedef struct {
    double byte_time;
    double latency;
    double delay; /* the latency, and that of the switch at the other end */
    uint32_t queue_bytes;
    uint32_t low, high; /* bytes: marking rises between them; or pausing starts high and ends low */
    uint8_t level, way;
    bool degraded;
    double error_rate;              /* the chance that a packet is lost */
    float mark_chance, pause_share; /* in RoCE: at `high`, and of a switch's free buffer */
} port_class;

/* Where a port leads. */
typedef struct {
    uint32_t node;
    uint32_t port : PORT_BITS;
    uint32_t lossy : 1; /* packets may be lost on it */
    uint32_t way : 1;   /* DOWN leads to a lower level */
    uint32_t class_number : CLASS_BITS;
} wire;

typedef struct {
    uint32_t first_node, nodes;
    uint32_t most_ports; /* of any of them */

    /* In a tree, whose next hops follow from these. Ports that lead down come first. */
    uint32_t ports[2];
    uint32_t bundle;                 /* ports to each node below */
    uint32_t hosts, hosts_per_child; /* below a node, and below each of the nodes below it */
    uint32_t siblings;               /* nodes that are above the same hosts */
} level;

typedef struct {
    uint32_t wire;
    double from, until;
} outage;

/* A time during which the switches take the same links to be down. */
typedef struct {
    double begins;
    uint64_t *down;    /* a bit for each wire, or NULL for none */
    uint64_t *parents; /* in a tree; see detours.h */
    uint32_t *routes;  /* in a graph; see tables.h */
} epoch;

typedef struct {
    level levels[MAX_LEVELS];
    uint32_t level_count, nodes, hosts;
    uint32_t *first_wire; /* by node, and one more */
    wire *wires;
    port_class *classes;
    uint32_t class_count;
    bool irregular;     /* it is a graph, or has outages */
    bool loses_packets; /* some wire is lossy */

    /* NULL in a tree. */
    uint32_t *ids, *nodes_by_id; /* as the user numbers the nodes */
    struct route_tables *tables;

    outage *outages; /* in the order of their wires */
    size_t outage_count;
    epoch whole; /* with all links working, as before the first of the others */
    epoch *epochs;
    uint32_t epoch_count;
} topology;

/* What a node needs to know of itself. */
typedef struct {
    uint32_t first_wire;
    uint32_t first_host : 24; /* below it, in a tree; see node_at */
    uint32_t level : 8;
} site;

extern const char *const level_names[MAX_LEVELS]; /* in a tree */

void topology_free(topology *t);

static inline bool is_graph(const topology *t)
{
    return t->ids;
}

/* A node's number in a graph's file, and so in messages and outputs. */
static inline uint32_t id_of(const topology *t, uint32_t node)
{
    return is_graph(t) ? t->ids[node] : node;
}

/* In a graph. */
static inline uint32_t node_at(site s)
{
    return s.first_host;
}

static inline uint32_t wire_back(const topology *t, uint32_t number)
{
    return t->first_wire[t->wires[number].node] + t->wires[number].port;
}

uint32_t level_of(const topology *t, uint32_t node);
site site_of(const topology *t, uint32_t node);

static inline uint32_t ports_of(const topology *t, uint32_t node)
{
    return t->first_wire[node + 1] - t->first_wire[node];
}

static inline const port_class *class_of(const topology *t, wire w)
{
    return &t->classes[w.class_number];
}

/* As "host 3" or "AGG 0", or in a graph "switch 17". */
void name_node(const topology *t, uint32_t node, char *name, size_t size);

/* For a queue that marks, once it has been sized as if its link were whole. */
void shrink_if_degraded(port_class *c, uint32_t packet_bytes);

#endif
