#include "topology/tree.h"

#define DEGRADED_CLASSES 2

static uint32_t standard_hosts(uint32_t tiers, uint32_t radix)
{
    return tiers == 2 ? radix * radix / 2 : radix * radix * radix / 4;
}

static uint32_t radix_for(uint32_t tiers, uint32_t hosts)
{
    uint32_t radix = 2;
    while (standard_hosts(tiers, radix) < hosts)
        radix += 2;
    return radix;
}

uint32_t standard_hosts_from(const standard_tree *shape, uint32_t least)
{
    return standard_hosts((uint32_t)shape->tiers, radix_for((uint32_t)shape->tiers, least));
}

bool plan_standard(topology_plan *plan, const standard_tree *shape, uint32_t hosts,
                   const char *path, size_t line, problem *p)
{
    uint32_t tiers = (uint32_t)shape->tiers;
    uint32_t radix = radix_for(tiers, hosts);
    if (standard_hosts(tiers, radix) != hosts)
        return complain(p, path, line,
                        "no standard fat tree%s has %u hosts; the nearest have %u and %u, and any "
                        "other number needs --topology",
                        tiers == 2 ? " of two tiers" : "", hosts, standard_hosts(tiers, radix - 2),
                        standard_hosts(tiers, radix));
    if (radix > MAX_PORTS)
        return complain(p, path, line, "a switch is past the limit of %d ports", MAX_PORTS);
    tier_plan tier = {{radix / 2, radix / 2},
                      1,
                      shape->gbps,
                      shape->latency * 1000,
                      shape->switch_latency * 1000};
    *plan = (topology_plan){hosts, tiers == 2 ? hosts : hosts / radix, tiers, {tier, tier, tier}};
    plan->tier[tiers - 1].radix[DOWN] = radix;
    plan->tier[tiers - 1].radix[UP] = 0;
    return true;
}

/* The link between levels n and n + 1 has the classes 2n, upwards, and 2n + 1. */
static uint32_t class_number(uint32_t level_number, int way)
{
    return way == UP ? 2 * level_number : 2 * level_number - 1;
}

static port_class class_for(const tier_plan *link, double switch_latency_ns, uint32_t queue_bytes)
{
    return (port_class){BYTE_TIME_AT_1_GBPS / link->gbps, link->latency_ns / 1000,
                        (link->latency_ns + switch_latency_ns) / 1000, queue_bytes};
}

static void lay_out_tier(topology *t, const topology_plan *plan, uint32_t number)
{
    const tier_plan *tier = &plan->tier[number];
    const level *below = &t->levels[number];
    level *l = &t->levels[number + 1];
    *l = (level){.first_node = below->first_node + below->nodes,
                 .most_ports = tier->radix[DOWN] + tier->radix[UP],
                 .ports = {tier->radix[DOWN], tier->radix[UP]},
                 .bundle = tier->bundle,
                 .hosts = below->hosts * (tier->radix[DOWN] / tier->bundle),
                 .hosts_per_child = below->hosts,
                 .siblings = below->siblings * (below->ports[UP] / tier->bundle)};
    l->nodes = plan->hosts / l->hosts * l->siblings;
    t->nodes += l->nodes;

    port_class *up = &t->classes[class_number(number, UP)];
    port_class *down = &t->classes[class_number(number + 1, DOWN)];
    *up = class_for(tier, tier->switch_latency_ns, number > 0 ? tier[-1].queue_bytes[UP] : 0);
    *down = class_for(tier, number > 0 ? tier[-1].switch_latency_ns : 0, tier->queue_bytes[DOWN]);
    up->level = (uint8_t)number;
    up->way = UP;
    down->level = (uint8_t)(number + 1);
}

static wire wire_to(uint32_t node, uint32_t port, uint32_t from_level, int way)
{
    return (wire){node, LOW_BITS(port, PORT_BITS), .way = way == UP,
                  .class_number = LOW_BITS(class_number(from_level, way), CLASS_BITS)};
}

/* A node's parents are the siblings above it whose number is its own, modulo its own siblings. */
static void wire_up(topology *t, uint32_t level_number, uint32_t index)
{
    const level *l = &t->levels[level_number];
    const level *above = l + 1;
    uint32_t node = l->first_node + index;
    uint32_t first_host = index / l->siblings * l->hosts;
    uint32_t child = first_host % above->hosts / l->hosts;
    for (uint32_t i = 0; i < l->ports[UP]; i++) {
        uint32_t parent = above->first_node + first_host / above->hosts * above->siblings +
                          i / above->bundle * l->siblings + index % l->siblings;
        uint32_t port = l->ports[DOWN] + i;
        uint32_t parent_port = child * above->bundle + i % above->bundle;
        t->wires[t->first_wire[node] + port] = wire_to(parent, parent_port, level_number, UP);
        t->wires[t->first_wire[parent] + parent_port] = wire_to(node, port, level_number + 1, DOWN);
    }
}

bool tree_build(topology *t, const topology_plan *plan, problem *p)
{
    const level hosts = {.nodes = plan->hosts,
                         .most_ports = 1,
                         .ports = {0, 1},
                         .hosts = 1,
                         .hosts_per_child = 1,
                         .siblings = 1};
    *t = (topology){.levels = {hosts},
                    .level_count = plan->tiers + 1,
                    .nodes = plan->hosts,
                    .hosts = plan->hosts,
                    .class_count = 2 * plan->tiers};
    if (!(t->classes = allocate(p, t->class_count + DEGRADED_CLASSES, sizeof *t->classes)))
        return false;
    size_t wires = plan->hosts;
    for (uint32_t i = 0; i < plan->tiers; i++) {
        lay_out_tier(t, plan, i);
        wires += (size_t)t->levels[i + 1].nodes * t->levels[i + 1].most_ports;
        if (wires > MAX_WIRES)
            return complain(p, NULL, 0, "the topology is past the limit of %zu ports", MAX_WIRES);
    }
    t->first_wire = allocate(p, t->nodes + 1, sizeof *t->first_wire);
    t->wires = allocate(p, wires, sizeof(wire));
    if (!t->first_wire || !t->wires)
        return false;
    for (uint32_t node = 0; node < t->nodes; node++)
        t->first_wire[node + 1] = t->first_wire[node] + t->levels[level_of(t, node)].most_ports;
    for (uint32_t i = 0; i < plan->tiers; i++)
        for (uint32_t index = 0; index < t->levels[i].nodes; index++)
            wire_up(t, i, index);
    return true;
}

static uint32_t add_degraded_class(topology *t, uint32_t like)
{
    port_class *c = &t->classes[t->class_count];
    *c = t->classes[like];
    c->byte_time /= DEGRADED_SHARE;
    c->degraded = true;
    return t->class_count++;
}

void tree_degrade(topology *t, uint32_t count)
{
    uint32_t top = t->level_count - 1;
    const level *l = &t->levels[top - 1];
    bool two_tiers = top == 2;
    uint32_t down = add_degraded_class(t, class_number(top, DOWN));
    uint32_t up = two_tiers ? add_degraded_class(t, class_number(top - 1, UP)) : 0;
    for (uint32_t index = 0; index < l->nodes; index++)
        for (uint32_t i = 0; i < l->ports[UP]; i++) {
            if (i / l[1].bundle + (two_tiers ? 0 : index * l->siblings) >= count)
                break;
            wire *out = &t->wires[t->first_wire[l->first_node + index] + l->ports[DOWN] + i];
            t->wires[t->first_wire[out->node] + out->port].class_number =
                LOW_BITS(down, CLASS_BITS);
            if (two_tiers)
                out->class_number = LOW_BITS(up, CLASS_BITS);
        }
}

double tree_round_trip(const topology *t, uint32_t packet_bytes)
{
    double sum = 0;
    for (uint32_t i = 1; i < t->level_count; i++) {
        const port_class *down = &t->classes[class_number(i, DOWN)];
        sum += 2 * (down->delay + t->classes[class_number(i - 1, UP)].delay +
                    (packet_bytes + HEADER_BYTES) * down->byte_time);
    }
    return sum;
}
