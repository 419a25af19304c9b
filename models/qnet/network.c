#include "network.h"

#include <hpsk.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#define MOST_GENERATED_ROUTES 50000000
#define ROUNDING 1e-9

/* The traffic equations get this many sweeps, and more as long as they visit few routes. */
#define LEAST_SWEEPS 50
#define ROUTE_VISITS 20000000

static void add_route(network *n, uint32_t from, uint32_t to)
{
    n->routes[n->route_count++] = (route){from, to, NAN};
}

/* One random permutation, so that each station gains one route in and one out. */
static void add_random_routes(network *n, uint64_t seed)
{
    route *added = n->routes + n->route_count;
    for (uint32_t i = 0; i < n->station_count; i++) {
        uint32_t other = (uint32_t)(hpsk_bits_at(seed, n->route_count) % (i + 1));
        add_route(n, i, i);
        added[i].to = added[other].to;
        added[other].to = i;
    }
}

bool network_generate(network *n, int topology, uint32_t size, uint32_t degree, uint64_t seed,
                      station usual, problem *p)
{
    uint64_t each = topology == TOPOLOGY_FULL ? size - 1 : topology == TOPOLOGY_RANDOM ? degree : 1;
    if (each * size > MOST_GENERATED_ROUTES)
        return complain(p, NULL, 0, "--size %u would make more than the limit of %d routes", size,
                        MOST_GENERATED_ROUTES);
    n->stations = allocate(p, size, sizeof *n->stations);
    n->routes = allocate(p, each * size, sizeof *n->routes);
    if (!n->stations || !n->routes)
        return false;
    n->station_count = size;
    for (uint32_t from = 0; from < size; from++) {
        n->stations[from] = usual;
        if (topology == TOPOLOGY_RING || (topology == TOPOLOGY_LINE && from + 1 < size))
            add_route(n, from, (from + 1) % size);
        for (uint32_t to = 0; topology == TOPOLOGY_FULL && to < size; to++)
            if (to != from)
                add_route(n, from, to);
    }
    for (uint32_t i = 0; topology == TOPOLOGY_RANDOM && i < degree; i++)
        add_random_routes(n, seed);
    return true;
}

/* A counting sort, which keeps each station's routes in the file's order. */
static bool group_routes(network *n, problem *p)
{
    route *grouped = allocate(p, n->route_count, sizeof *grouped);
    if (!grouped)
        return false;
    for (size_t i = 0; i < n->route_count; i++)
        n->stations[n->routes[i].from].route_count++;
    for (uint32_t i = 0, total = 0; i < n->station_count; i++) {
        n->stations[i].first_route = total;
        total += n->stations[i].route_count;
        n->stations[i].route_count = 0;
    }
    for (size_t i = 0; i < n->route_count; i++) {
        station *from = &n->stations[n->routes[i].from];
        grouped[from->first_route + from->route_count++] = n->routes[i];
    }
    free(n->routes);
    n->routes = grouped;
    return true;
}

/* Pushes customers along their routes until almost all have left. The flows rise to the solution
 * from below, so a load is never overstated; where customers cannot leave, they keep rising. */
static bool solve_flows(network *n, problem *p)
{
    double *waiting = allocate(p, n->station_count, sizeof *waiting);
    if (!waiting)
        return false;
    for (uint32_t i = 0; i < n->station_count; i++)
        waiting[i] = n->stations[i].arrival_rate;
    size_t sweeps = LEAST_SWEEPS + ROUTE_VISITS / (1 + n->route_count + n->station_count);
    for (bool moving = true; moving && sweeps-- > 0;) {
        moving = false;
        for (uint32_t i = 0; i < n->station_count; i++) {
            station *s = &n->stations[i];
            double passed = waiting[i];
            waiting[i] = 0;
            s->flow += passed;
            moving |= passed > s->flow * ROUNDING / 1000;
            for (const route *r = n->routes + s->first_route, *end = r + s->route_count; r < end;
                 r++)
                waiting[r->to] += passed * r->probability;
        }
    }
    free(waiting);
    return true;
}

bool network_complete(network *n, double exit_probability, problem *p)
{
    if (!group_routes(n, p))
        return false;
    for (uint32_t i = 0; i < n->station_count; i++) {
        station *s = &n->stations[i];
        s->mean_service = 1 / s->service_rate;
        double sum = 0;
        for (route *r = n->routes + s->first_route, *end = r + s->route_count; r < end; r++) {
            if (isnan(r->probability))
                r->probability = (1 - exit_probability) / s->route_count;
            r->cumulative = sum += r->probability;
        }
    }
    return solve_flows(n, p);
}

const char *station_name(const network *n, uint32_t number, char buffer[static 16])
{
    if (n->stations[number].name != NO_NAME)
        return n->names.spelled[n->stations[number].name];
    (void)snprintf(buffer, 16, "%u", number + 1);
    return buffer;
}

void network_free(network *n)
{
    free(n->stations);
    free(n->routes);
    names_free(&n->names);
    *n = (network){0};
}
