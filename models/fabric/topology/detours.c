#include "topology/detours.h"

#include "topology/outages.h"

enum { TOR = 1, AGG, CORE };

/* For each switch. */
static size_t words_of_parents(const topology *t)
{
    uint32_t of_tor = t->levels[TOR].ports[UP];
    uint32_t of_agg = t->levels[AGG].ports[UP];
    return ((of_tor > of_agg ? of_tor : of_agg) + 63) / 64;
}

static uint64_t *parents_of(const topology *t, const epoch *e, uint32_t node)
{
    return e->parents + (node - t->hosts) * words_of_parents(t);
}

bool find_parents(const topology *t, epoch *e, problem *p)
{
    e->parents = allocate(p, (t->nodes - t->hosts) * words_of_parents(t), sizeof *e->parents);
    for (const level *l = &t->levels[TOR]; e->parents && l->ports[UP] > 0; l++)
        for (uint32_t node = l->first_node; node < l->first_node + l->nodes; node++)
            for (uint32_t i = 0; i < l->ports[UP]; i++)
                if (!is_down(e, t->first_wire[node] + l->ports[DOWN] + i))
                    set_bit(parents_of(t, e, node), i / l[1].bundle);
    return e->parents;
}

static bool share_a_parent(const topology *t, const epoch *e, uint32_t a, uint32_t b)
{
    for (size_t i = 0; i < words_of_parents(t); i++)
        if (parents_of(t, e, a)[i] & parents_of(t, e, b)[i])
            return true;
    return false;
}

bool leads_to(const topology *t, const epoch *e, site from, uint32_t port, uint32_t host)
{
    if (!e->down)
        return true;
    if (is_down(e, from.first_wire + port) || is_down(e, t->first_wire[host]))
        return false;
    uint32_t next = t->wires[from.first_wire + port].node;
    const level *aggs = &t->levels[AGG];
    if (next < aggs->first_node)
        return true;
    uint32_t index = next - t->levels[level_of(t, next)].first_node;
    uint32_t place = index % aggs->siblings;
    uint32_t last_agg = aggs->first_node + host / aggs->hosts * aggs->siblings + place;
    if (!bit_at(parents_of(t, e, t->wires[t->first_wire[host]].node), place))
        return false;
    if (level_of(t, next) == CORE)
        return bit_at(parents_of(t, e, last_agg), index / aggs->siblings);
    return next == last_agg || share_a_parent(t, e, next, last_agg);
}
