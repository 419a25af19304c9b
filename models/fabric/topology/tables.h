/* The next hops in a graph. Since hosts never forward, the switches fall into regions that only
 * hosts join. Within a region, the hosts that hang on the same switches are one target. Each switch
 * has a row of routes, with one for each target of its region. */
#ifndef HPSK_MODELS_FABRIC_TABLES_H
#define HPSK_MODELS_FABRIC_TABLES_H

#include "topology/lists.h"
#include "topology/topology.h"

#define MAX_ROUTES ((size_t)1 << 27) /* in all epochs together */

/* Regions are numbered from 1. */
typedef struct {
    uint32_t region;
    uint32_t offset; /* of a switch's row among the routes, or of a target in a row */
} table_place;

typedef struct {
    uint32_t host; /* any one of them */
    table_place place;
} target;

/* Of some links, there and back. */
typedef struct {
    double delay, byte_time;
} span;

typedef struct route_tables {
    table_place *rows;    /* by node */
    table_place *columns; /* by a host's wire; in no region if that leads to a host */
    target *targets;
    uint32_t target_count;
    size_t route_count; /* in an epoch */

    /* A route is 0 or one of these lists: the links to go, and then the ports. If there is one link
     * to go, the ports are left out, since they depend on the host. */
    list_pool hops;

    span farthest;       /* no pair of hosts has a longer round trip while all links work */
    double line_rate;    /* of the fastest host in that region */
    uint32_t most_links; /* from a switch to a host, in any epoch */
} route_tables;

/* Once the outages are known. */
bool tables_lay_out(topology *t, problem *p);
bool tables_fill(topology *t, epoch *e, problem *p);
void tables_free(route_tables *tables);

static inline uint32_t route_from(const topology *t, const epoch *e, uint32_t node, uint32_t host)
{
    table_place row = t->tables->rows[node];
    for (uint32_t i = t->first_wire[host]; i < t->first_wire[host + 1]; i++)
        if (t->tables->columns[i].region == row.region)
            return e->routes[row.offset + t->tables->columns[i].offset];
    return 0;
}

#endif
