/* The next hops from a node towards a host. */
#ifndef HPSK_MODELS_FABRIC_ROUTING_H
#define HPSK_MODELS_FABRIC_ROUTING_H

#include "topology/topology.h"

/* Once all outages have been added. Switches learn of each change so long after it. */
bool make_routes(topology *t, double reroute_delay, problem *p);

/* Lists the ports on the shortest paths that are known to work, and returns how many there are. */
uint32_t working_ports(const topology *t, site from, uint32_t host, double now,
                       uint16_t ports[MAX_PORTS]);

/* The first time from now on at which a path is known between two hosts; or infinity. */
double path_opens(const topology *t, uint32_t source, uint32_t destination, double now);

/* In a tree: the ports on shortest paths, whether or not they work. */
typedef struct {
    uint32_t first, count;
} port_range;

static inline port_range ports_toward(const topology *t, site from, uint32_t host)
{
    const level *l = &t->levels[from.level];
    uint32_t offset = host - from.first_host;
    port_range down = {offset / l->hosts_per_child * l->bundle, l->bundle};
    port_range up = {l->ports[DOWN], l->ports[UP]};
    return offset < l->hosts ? down : up;
}

static inline uint32_t port_in_tree(const topology *t, site from, uint32_t host, uint64_t hash)
{
    port_range range = ports_toward(t, from, host);
    return range.first + (uint32_t)((hash >> 32) * range.count >> 32);
}

uint32_t port_by_tables(const topology *t, site from, uint32_t host, uint64_t hash, double now);

/* Equal-cost routing: one of the working shortest paths, by a hash that is salted by the node. If
 * none works, the packet goes on as if all did, until it meets a link that is down. */
static inline uint32_t choose_port(const topology *t, site from, uint64_t salt, packet p,
                                   double now)
{
    uint64_t hash = (flow_and_path(p) ^ salt) * 0x9e3779b97f4a7c15U;
    hash = (hash ^ hash >> 32) * 0xd6e8feb86659fd93U;
    return t->irregular ? port_by_tables(t, from, p.destination, hash, now)
                        : port_in_tree(t, from, p.destination, hash);
}

#endif
