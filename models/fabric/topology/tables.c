/* The regions, the targets, and the places of their routes. */
#include "topology/tables.h"

#include "topology/outages.h"

#include <stdlib.h>

static void find_regions(const topology *t, uint32_t *queue)
{
    table_place *rows = t->tables->rows;
    uint32_t region = 0;
    for (uint32_t first = t->hosts; first < t->nodes; first++) {
        if (rows[first].region)
            continue;
        rows[first].region = ++region;
        queue[0] = first;
        for (uint32_t done = 0, found = 1; done < found; done++)
            for (uint32_t i = t->first_wire[queue[done]]; i < t->first_wire[queue[done] + 1]; i++) {
                uint32_t next = t->wires[i].node;
                if (next >= t->hosts && !rows[next].region) {
                    rows[next].region = region;
                    queue[found++] = next;
                }
            }
    }
}

/* Places a host in the region of one of its wires, and of no earlier one. A host whose link will
 * fail is a target of its own. `widths` counts each region's targets. */
static bool place_host(const topology *t, uint32_t host, uint32_t first, list_pool *known,
                       uint32_t *widths, problem *p)
{
    route_tables *tables = t->tables;
    uint32_t region = tables->rows[t->wires[first].node].region;
    uint32_t key[MAX_PORTS + 1];
    uint32_t length = 1;
    key[0] = UINT32_MAX;
    for (uint32_t i = first; i < t->first_wire[host + 1]; i++)
        if (tables->rows[t->wires[i].node].region == region) {
            key[length++] = t->wires[i].node;
            key[0] = first_outage(t, i) ? host : key[0];
        }
    uint32_t list = list_share(known, key, length, p);
    if (!list)
        return false;
    uint32_t number = list_number(known, list);
    if (number == tables->target_count) {
        if (!make_room(p, &tables->targets, number, sizeof *tables->targets))
            return false;
        tables->targets[tables->target_count++] = (target){host, {region, widths[region]++}};
    }
    for (uint32_t i = first; i < t->first_wire[host + 1]; i++)
        if (tables->rows[t->wires[i].node].region == region)
            tables->columns[i] = tables->targets[number].place;
    return true;
}

static bool place_hosts(const topology *t, uint32_t *widths, problem *p)
{
    list_pool known = {0};
    bool made = true;
    for (uint32_t host = 0; host < t->hosts; host++)
        for (uint32_t i = t->first_wire[host]; made && i < t->first_wire[host + 1]; i++)
            if (t->wires[i].node >= t->hosts && !t->tables->columns[i].region)
                made = place_host(t, host, i, &known, widths, p);
    list_pool_free(&known);
    return made;
}

static bool place_rows(const topology *t, const uint32_t *widths, problem *p)
{
    route_tables *tables = t->tables;
    for (table_place *row = tables->rows + t->hosts; row < tables->rows + t->nodes; row++) {
        row->offset = (uint32_t)tables->route_count;
        tables->route_count += widths[row->region];
    }
    size_t count = tables->route_count * (t->epoch_count + 1);
    return count <= MAX_ROUTES ||
           complain(p, NULL, 0, "the topology%s needs %zu routes, which is past the limit of %zu",
                    t->epoch_count ? " with its failures" : "", count, MAX_ROUTES);
}

bool tables_lay_out(topology *t, problem *p)
{
    route_tables *tables = t->tables = allocate(p, 1, sizeof *tables);
    if (!tables)
        return false;
    tables->rows = allocate(p, t->nodes, sizeof *tables->rows);
    tables->columns = allocate(p, t->first_wire[t->hosts], sizeof *tables->columns);
    uint32_t *queue = allocate(p, t->nodes, sizeof *queue);
    uint32_t *widths = allocate(p, t->nodes + 1, sizeof *widths);
    bool made = tables->rows && tables->columns && queue && widths;
    if (made)
        find_regions(t, queue);
    made = made && place_hosts(t, widths, p) && place_rows(t, widths, p);
    free(queue);
    free(widths);
    return made;
}

void tables_free(route_tables *tables)
{
    if (!tables)
        return;
    free(tables->rows);
    free(tables->columns);
    free(tables->targets);
    list_pool_free(&tables->hops);
    free(tables);
}
