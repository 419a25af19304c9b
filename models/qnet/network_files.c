/* Reading a network's stations and routes. */
#include "network.h"

#include "../common/table.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#define ROUNDING 1e-9

enum { STATION, ARRIVAL_RATE, SERVICE_RATE, SERVERS, STATION_COLUMNS };
enum { FROM, TO, PROBABILITY, ROUTE_COLUMNS };

static const column station_columns[] = {{"station|name|id|node"},
                                         {"arrival_rate|arrival|arrivals|lambda", true},
                                         {"service_rate|service|mu", true},
                                         {"servers|server|c", true, true}};
static const column route_columns[] = {{"from|source|src|origin|from_node_id|from_station"},
                                       {"to|target|dst|dest|destination|to_node_id|to_station"},
                                       {"probability|prob|p", true, true}};

typedef struct {
    network *network;
    const char *stations_path;
    station usual;
    double *sums; /* of each station's probabilities */
} reader;

static uint32_t add_station(reader *r, table *t, const char *name, station s)
{
    network *n = r->network;
    s.name = names_add(&n->names, name, t->problem);
    if (s.name == NO_NAME || !make_room(t->problem, &n->stations, s.name, sizeof s) ||
        !make_room(t->problem, &r->sums, s.name, sizeof *r->sums))
        return NO_NAME;
    n->stations[n->station_count++] = s;
    return s.name;
}

static bool read_station(table *t, void *data)
{
    reader *r = data;
    if (names_find(&r->network->names, t->cells[STATION]) != NO_NAME)
        return table_complain(t, "station '%.60s' is listed twice", t->cells[STATION]);
    if (!table_check_range(t, ARRIVAL_RATE, 0, GREATEST_RATE, false) ||
        !table_check_range(t, SERVICE_RATE, LEAST_RATE, GREATEST_RATE, false) ||
        !table_check_range(t, SERVERS, 1, MAX_SERVERS, true))
        return false;
    if (strcasecmp(t->cells[STATION], "total") == 0)
        return table_complain(t, "this may be a row of totals; remove it, or rename the station");
    station s = {t->numbers[ARRIVAL_RATE], t->numbers[SERVICE_RATE],
                 isnan(t->numbers[SERVERS]) ? 1 : (uint32_t)t->numbers[SERVERS]};
    return add_station(r, t, t->cells[STATION], s) != NO_NAME;
}

static uint32_t find_station(reader *r, table *t, const char *name)
{
    uint32_t number = names_find(&r->network->names, name);
    if (number == NO_NAME && r->stations_path)
        table_complain(t, "station '%.60s' is not in %.200s", name, r->stations_path);
    else if (number == NO_NAME)
        number = add_station(r, t, name, r->usual);
    return number;
}

static bool read_route(table *t, void *data)
{
    reader *r = data;
    network *n = r->network;
    route added = {.from = find_station(r, t, t->cells[FROM]),
                   .probability = t->numbers[PROBABILITY]};
    added.to = find_station(r, t, t->cells[TO]);
    if (added.from == NO_NAME || added.to == NO_NAME ||
        !table_check_range(t, PROBABILITY, 0, 1, false))
        return false;
    if (n->route_count > 0 && !isnan(added.probability) != !isnan(n->routes[0].probability))
        return table_complain(t, "some rows have a probability and some do not; give all or none");
    r->sums[added.from] += added.probability;
    if (r->sums[added.from] > 1 + ROUNDING)
        return table_complain(t, "the probabilities from station '%.60s' sum to %.10g, past 1",
                              t->cells[FROM], r->sums[added.from]);
    if (!make_room(t->problem, &n->routes, n->route_count, sizeof added))
        return false;
    n->routes[n->route_count++] = added;
    return true;
}

typedef struct {
    uint64_t value;
    uint32_t number;
} numbered;

static int compare_values(const void *a, const void *b)
{
    const numbered *x = a;
    const numbered *y = b;
    return x->value != y->value ? (x->value > y->value) - (x->value < y->value)
                                : (x->number > y->number) - (x->number < y->number);
}

/* Stations that are known only from routes, and all by number, go in the order of their numbers. */
static bool order_by_number(network *n, problem *p)
{
    for (uint32_t i = 0; i < n->station_count; i++)
        if (n->names.spelled[i][strspn(n->names.spelled[i], "0123456789")] != '\0')
            return true;
    numbered *order = allocate(p, n->station_count, sizeof *order);
    uint32_t *moved_to = allocate(p, n->station_count, sizeof *moved_to);
    bool done = order && moved_to;
    for (uint32_t i = 0; done && i < n->station_count; i++)
        order[i] = (numbered){strtoull(n->names.spelled[i], NULL, 10), i};
    if (done)
        qsort(order, n->station_count, sizeof *order, compare_values);
    for (uint32_t i = 0; done && i < n->station_count; i++) {
        n->stations[i].name = order[i].number;
        moved_to[order[i].number] = i;
    }
    for (size_t i = 0; done && i < n->route_count; i++) {
        n->routes[i].from = moved_to[n->routes[i].from];
        n->routes[i].to = moved_to[n->routes[i].to];
    }
    free(order);
    free(moved_to);
    return done;
}

bool network_read(network *n, const char *routes_path, const char *stations_path, station usual,
                  problem *p)
{
    reader r = {n, stations_path, usual};
    bool read =
        (!stations_path ||
         table_read(stations_path, station_columns, STATION_COLUMNS, read_station, &r, p)) &&
        (!routes_path || table_read(routes_path, route_columns, ROUTE_COLUMNS, read_route, &r, p));
    free(r.sums);
    if (read && (n->station_count == 0 || (routes_path && n->route_count == 0)))
        return complain(p, stations_path && n->station_count == 0 ? stations_path : routes_path, 0,
                        "the file has no rows");
    return read && (stations_path || order_by_number(n, p));
}
