/* A fat tree of two or three tiers of switches. Its nodes are numbered level by level: the hosts
 * are level 0, and tier t is level t + 1. A node's ports that lead down come before the others. */
#ifndef HPSK_MODELS_TOPOLOGY_H
#define HPSK_MODELS_TOPOLOGY_H

#include "../common/problem.h"
#include "packet.h"

#define MAX_TIERS 3
#define MAX_LEVELS (MAX_TIERS + 1)
#define MAX_PORTS 1024
#define MAX_QUEUE_BYTES (1 << 28)
#define MAX_WIRES ((size_t)1 << 25)

enum { DOWN, UP };

/* A tier as a file describes it. Speed, latency and bundle are those of the links below it. */
typedef struct {
    uint32_t radix[2], bundle;
    double gbps, latency_ns, switch_latency_ns;
    uint32_t queue_bytes[2]; /* 0 for the protocol's default */
} tier_plan;

typedef struct {
    uint32_t hosts, pod_hosts, tiers;
    tier_plan tier[MAX_TIERS];
} topology_plan;

/* What the ports of one level have in common in one direction. */
typedef struct {
    double byte_time;
    double latency;
    double delay; /* the latency, and that of the switch at the other end */
    uint32_t queue_bytes;
    uint32_t low, high; /* bytes: marking rises between them; or pausing starts high and ends low */
} direction;

typedef struct {
    uint32_t first_node, nodes, first_wire;
    uint32_t ports[2];
    uint32_t bundle;                 /* ports to each node below */
    uint32_t hosts, hosts_per_child; /* below a node, and below each of the nodes below it */
    uint32_t siblings;               /* nodes that are above the same hosts */
    direction toward[2];
} level;

/* Where a port leads. */
typedef struct {
    uint32_t node;
    uint16_t port;
    bool failed;
} wire;

typedef struct {
    level levels[MAX_LEVELS];
    uint32_t level_count, nodes, hosts;
    wire *wires;
    size_t wire_count;
    bool has_failures;
} topology;

/* What a node needs to know of itself. */
typedef struct {
    uint32_t level, first_wire, first_host;
} site;

bool plan_read(topology_plan *plan, const char *path, problem *p);

/* The three-tier tree of equal switches. `path` and `line` say where `hosts` came from. */
bool plan_standard(topology_plan *plan, uint32_t hosts, const char *path, size_t line, problem *p);

bool topology_build(topology *t, const topology_plan *plan, problem *p);
void topology_free(topology *t);

uint32_t level_of(const topology *t, uint32_t node);
site site_of(const topology *t, uint32_t node);

static inline uint32_t port_count(const level *l)
{
    return l->ports[DOWN] + l->ports[UP];
}

/* With empty queues, for a full packet between the farthest hosts and its acknowledgement. */
double longest_round_trip(const topology *t, uint32_t packet_bytes);

void fail_link(topology *t, uint32_t node, uint32_t port);

/* Whether a path that goes up and then down leads from the port to the host. */
bool leads_to(const topology *t, site from, uint32_t port, uint32_t host);

/* The ports on shortest paths from a switch to a host. */
typedef struct {
    uint32_t first, count;
} port_range;

static inline port_range ports_toward(const level *l, site from, uint32_t host)
{
    uint32_t offset = host - from.first_host;
    port_range down = {offset / l->hosts_per_child * l->bundle, l->bundle};
    port_range up = {l->ports[DOWN], l->ports[UP]};
    return offset < l->hosts ? down : up;
}

uint32_t detour(const topology *t, site from, uint32_t host, uint32_t hash);

/* Equal-cost routing: one of the working shortest paths, by a hash that is salted by the switch. */
static inline uint32_t choose_port(const topology *t, site from, uint64_t salt, packet p)
{
    uint64_t hash = (((uint64_t)p.flow << PATH_BITS | p.path) ^ salt) * 0x9e3779b97f4a7c15U;
    hash = (hash ^ hash >> 32) * 0xd6e8feb86659fd93U;
    port_range range = ports_toward(&t->levels[from.level], from, p.destination);
    uint32_t port = range.first + (uint32_t)((hash >> 32) * range.count >> 32);
    if (t->has_failures && !leads_to(t, from, port, p.destination))
        return detour(t, from, p.destination, (uint32_t)hash);
    return port;
}

#endif
