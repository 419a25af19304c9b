#include "topology/routing.h"

#include "topology/detours.h"
#include "topology/outages.h"
#include "topology/tables.h"

#include <math.h>

bool make_routes(topology *t, double reroute_delay, problem *p)
{
    t->irregular = is_graph(t) || t->outage_count > 0;
    if (!make_epochs(t, reroute_delay, p) ||
        (is_graph(t) && !(tables_lay_out(t, p) && tables_fill(t, &t->whole, p))))
        return false;
    for (epoch *e = t->epochs; e < t->epochs + t->epoch_count; e++)
        if (!(is_graph(t) ? tables_fill(t, e, p) : find_parents(t, e, p)))
            return false;
    return true;
}

static uint32_t epochs_begun(const topology *t, double now)
{
    uint32_t low = 0;
    for (uint32_t high = t->epoch_count; low < high;) {
        uint32_t middle = (low + high) / 2;
        if (t->epochs[middle].begins <= now)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static const epoch *epoch_after(const topology *t, uint32_t begun)
{
    return begun ? &t->epochs[begun - 1] : &t->whole;
}

static uint32_t ports_in_tree(const topology *t, const epoch *e, site from, uint32_t host,
                              uint16_t *ports)
{
    bool at_host = from.level == 0;
    site at = at_host ? site_of(t, t->wires[from.first_wire].node) : from;
    port_range range = ports_toward(t, at, host);
    uint32_t count = 0;
    for (uint32_t port = range.first; port < range.first + range.count && !(at_host && count);
         port++)
        if (leads_to(t, e, at, port, host))
            ports[count++] = at_host ? 0 : (uint16_t)port;
    return at_host && is_down(e, from.first_wire) ? 0 : count;
}

/* A host has no table, and asks its neighbours. */
static uint32_t ports_of_host(const topology *t, const epoch *e, uint32_t node, uint32_t host,
                              uint16_t *ports)
{
    uint32_t count = 0;
    uint32_t least = UINT32_MAX;
    for (uint32_t port = 0; port < ports_of(t, node); port++) {
        uint32_t next = t->wires[t->first_wire[node] + port].node;
        uint32_t route = next < t->hosts ? 0 : route_from(t, e, next, host);
        uint32_t links = route ? t->tables->hops.words[route] : 0;
        if ((!route && next != host) || links > least || is_down(e, t->first_wire[node] + port))
            continue;
        count = links < least ? 0 : count;
        least = links;
        ports[count++] = (uint16_t)port;
    }
    return count;
}

static uint32_t ports_of_switch(const topology *t, const epoch *e, uint32_t node, uint32_t host,
                                uint16_t *ports)
{
    const list_pool *hops = &t->tables->hops;
    uint32_t route = route_from(t, e, node, host);
    uint32_t count = route ? list_length(hops, route) - 1 : 0;
    for (uint32_t i = 0; i < count; i++)
        ports[i] = (uint16_t)hops->words[route + 1 + i];
    if (count == 0)
        for (uint32_t i = t->first_wire[host]; i < t->first_wire[host + 1]; i++)
            if (t->wires[i].node == node && !is_down(e, i))
                ports[count++] = t->wires[i].port;
    return count;
}

static uint32_t ports_in(const topology *t, const epoch *e, site from, uint32_t host,
                         uint16_t *ports)
{
    return !is_graph(t)      ? ports_in_tree(t, e, from, host, ports)
           : from.level == 0 ? ports_of_host(t, e, node_at(from), host, ports)
                             : ports_of_switch(t, e, node_at(from), host, ports);
}

uint32_t working_ports(const topology *t, site from, uint32_t host, double now,
                       uint16_t ports[MAX_PORTS])
{
    return ports_in(t, epoch_after(t, epochs_begun(t, now)), from, host, ports);
}

double path_opens(const topology *t, uint32_t source, uint32_t destination, double now)
{
    if (!t->irregular)
        return now;
    uint16_t ports[MAX_PORTS];
    for (uint32_t begun = epochs_begun(t, now); begun <= t->epoch_count; begun++)
        if (ports_in(t, epoch_after(t, begun), site_of(t, source), destination, ports))
            return fmax(now, epoch_after(t, begun)->begins);
    return INFINITY;
}

static uint32_t pick_port(const topology *t, const epoch *e, site from, uint32_t host,
                          uint32_t hash)
{
    uint16_t ports[MAX_PORTS];
    ports[0] = 0;
    uint64_t count = ports_in(t, e, from, host, ports);
    if (count == 0)
        count = ports_in(t, &t->whole, from, host, ports);
    return ports[hash * count >> 32];
}

/* In a tree, a packet keeps the port that it would have had, if that still leads to its host. */
uint32_t port_by_tables(const topology *t, site from, uint32_t host, uint64_t hash, double now)
{
    const epoch *e = epoch_after(t, epochs_begun(t, now));
    if (!is_graph(t)) {
        uint32_t port = port_in_tree(t, from, host, hash);
        return leads_to(t, e, from, port, host) ? port
                                                : pick_port(t, e, from, host, (uint32_t)hash);
    }
    const list_pool *hops = &t->tables->hops;
    uint32_t route = from.level > 0 ? route_from(t, e, node_at(from), host) : 0;
    uint64_t count = route ? list_length(hops, route) - 1 : 0;
    return count ? hops->words[route + 1 + ((hash >> 32) * count >> 32)]
                 : pick_port(t, e, from, host, (uint32_t)(hash >> 32));
}
