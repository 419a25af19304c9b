#include "topology.h"

#include <stdlib.h>

static uint32_t standard_hosts(uint32_t radix)
{
    return radix * radix * radix / 4;
}

bool plan_standard(topology_plan *plan, uint32_t hosts, const char *path, size_t line, problem *p)
{
    uint32_t radix = 2;
    while (standard_hosts(radix) < hosts)
        radix += 2;
    if (standard_hosts(radix) != hosts)
        return complain(p, path, line,
                        "no standard fat tree has %u hosts; the nearest have %u and %u, and any "
                        "other number needs --topology",
                        hosts, standard_hosts(radix - 2), standard_hosts(radix));
    tier_plan tier = {{radix / 2, radix / 2}, .bundle = 1, .gbps = 100, .latency_ns = 1000};
    *plan = (topology_plan){hosts, hosts / radix, MAX_TIERS, {tier, tier, tier}};
    plan->tier[2].radix[DOWN] = radix;
    plan->tier[2].radix[UP] = 0;
    return true;
}

static direction direction_of(const tier_plan *link, double switch_latency_ns)
{
    return (direction){8e-3 / link->gbps, link->latency_ns / 1000,
                       (link->latency_ns + switch_latency_ns) / 1000};
}

static void lay_out_tier(topology *t, const topology_plan *plan, uint32_t number)
{
    const tier_plan *tier = &plan->tier[number];
    level *below = &t->levels[number];
    level *l = below + 1;
    *l = (level){.first_node = below->first_node + below->nodes,
                 .first_wire = (uint32_t)t->wire_count,
                 .ports = {tier->radix[DOWN], tier->radix[UP]},
                 .bundle = tier->bundle,
                 .hosts = below->hosts * (tier->radix[DOWN] / tier->bundle),
                 .hosts_per_child = below->hosts,
                 .siblings = below->siblings * (below->ports[UP] / tier->bundle)};
    l->nodes = plan->hosts / l->hosts * l->siblings;
    uint32_t queue_above = below->toward[UP].queue_bytes;
    below->toward[UP] = direction_of(tier, tier->switch_latency_ns);
    below->toward[UP].queue_bytes = queue_above;
    l->toward[DOWN] = direction_of(tier, number > 0 ? tier[-1].switch_latency_ns : 0);
    l->toward[DOWN].queue_bytes = tier->queue_bytes[DOWN];
    l->toward[UP].queue_bytes = tier->queue_bytes[UP];
    t->nodes += l->nodes;
    t->wire_count += (size_t)l->nodes * port_count(l);
}

/* A node's parents are the siblings above it whose number is its own, modulo its own siblings. */
static void wire_up(topology *t, const level *l, uint32_t index)
{
    const level *above = l + 1;
    uint32_t first_host = index / l->siblings * l->hosts;
    uint32_t child = first_host % above->hosts / l->hosts;
    for (uint32_t i = 0; i < l->ports[UP]; i++) {
        uint32_t parent = first_host / above->hosts * above->siblings +
                          i / above->bundle * l->siblings + index % l->siblings;
        uint16_t port = (uint16_t)(l->ports[DOWN] + i);
        uint16_t parent_port = (uint16_t)(child * above->bundle + i % above->bundle);
        t->wires[l->first_wire + index * port_count(l) + port] =
            (wire){above->first_node + parent, parent_port};
        t->wires[above->first_wire + parent * port_count(above) + parent_port] =
            (wire){l->first_node + index, port};
    }
}

bool topology_build(topology *t, const topology_plan *plan, problem *p)
{
    *t = (topology){.levels = {{.nodes = plan->hosts, .ports = {0, 1}, .hosts = 1, .siblings = 1}},
                    .level_count = plan->tiers + 1,
                    .nodes = plan->hosts,
                    .hosts = plan->hosts,
                    .wire_count = plan->hosts};
    for (uint32_t i = 0; i < plan->tiers; i++) {
        lay_out_tier(t, plan, i);
        if (t->wire_count > MAX_WIRES)
            return complain(p, NULL, 0, "the topology is past the limit of %zu ports", MAX_WIRES);
    }
    t->wires = allocate(p, t->wire_count, sizeof(wire));
    for (uint32_t i = 0; t->wires && i < plan->tiers; i++)
        for (uint32_t index = 0; index < t->levels[i].nodes; index++)
            wire_up(t, &t->levels[i], index);
    return t->wires;
}

void topology_free(topology *t)
{
    free(t->wires);
}

uint32_t level_of(const topology *t, uint32_t node)
{
    uint32_t number = t->level_count - 1;
    while (node < t->levels[number].first_node)
        number--;
    return number;
}

site site_of(const topology *t, uint32_t node)
{
    uint32_t number = level_of(t, node);
    const level *l = &t->levels[number];
    uint32_t index = node - l->first_node;
    return (site){number, l->first_wire + index * port_count(l), index / l->siblings * l->hosts};
}

double longest_round_trip(const topology *t, uint32_t packet_bytes)
{
    double sum = 0;
    for (uint32_t i = 1; i < t->level_count; i++) {
        const direction *down = &t->levels[i].toward[DOWN];
        sum += 2 * (down->delay + t->levels[i - 1].toward[UP].delay +
                    (packet_bytes + HEADER_BYTES) * down->byte_time);
    }
    return sum;
}

void fail_link(topology *t, uint32_t node, uint32_t port)
{
    wire *out = &t->wires[site_of(t, node).first_wire + port];
    out->failed = true;
    t->wires[site_of(t, out->node).first_wire + out->port].failed = true;
    t->has_failures = true;
}

/* NOLINTNEXTLINE(misc-no-recursion): a path has at most six links. */
bool leads_to(const topology *t, site from, uint32_t port, uint32_t host)
{
    wire out = t->wires[from.first_wire + port];
    if (out.failed || out.node < t->hosts)
        return !out.failed;
    site next = site_of(t, out.node);
    port_range range = ports_toward(&t->levels[next.level], next, host);
    for (uint32_t i = 0; i < range.count; i++)
        if (leads_to(t, next, range.first + i, host))
            return true;
    return false;
}

/* There is always a working port, since the node before chose this one for having it. */
uint32_t detour(const topology *t, site from, uint32_t host, uint32_t hash)
{
    port_range range = ports_toward(&t->levels[from.level], from, host);
    uint16_t working[MAX_PORTS] = {0};
    uint64_t count = 0;
    for (uint32_t port = range.first; port < range.first + range.count; port++)
        if (leads_to(t, from, port, host))
            working[count++] = (uint16_t)port;
    return working[hash * count >> 32];
}
