#include "topology/topology.h"

#include "topology/tables.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

const char *const level_names[MAX_LEVELS] = {"host", "TOR", "AGG", "CORE"};

void topology_free(topology *t)
{
    free(t->first_wire);
    free(t->wires);
    free(t->classes);
    free(t->ids);
    free(t->nodes_by_id);
    tables_free(t->tables);
    free(t->outages);
    free(t->whole.routes);
    for (uint32_t i = 0; i < t->epoch_count; i++) {
        free(t->epochs[i].down);
        free(t->epochs[i].parents);
        free(t->epochs[i].routes);
    }
    free(t->epochs);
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
    uint32_t place = is_graph(t) ? node : (node - l->first_node) / l->siblings * l->hosts;
    return (site){t->first_wire[node], LOW_BITS(place, 24), LOW_BITS(number, 8)};
}

void name_node(const topology *t, uint32_t node, char *name, size_t size)
{
    uint32_t number = level_of(t, node);
    (void)snprintf(name, size, "%s %u", is_graph(t) && number > 0 ? "switch" : level_names[number],
                   is_graph(t) ? t->ids[node] : node - t->levels[number].first_node);
}

void shrink_if_degraded(port_class *c, uint32_t packet_bytes)
{
    if (!c->degraded)
        return;
    c->queue_bytes = (uint32_t)fmax(c->queue_bytes * DEGRADED_SHARE, packet_bytes);
    c->low = (uint32_t)(c->low * DEGRADED_SHARE);
    c->high = (uint32_t)(c->high * DEGRADED_SHARE);
}
