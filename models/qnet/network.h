/* A queueing network: stations, and the routes between them. */
#ifndef HPSK_MODELS_NETWORK_H
#define HPSK_MODELS_NETWORK_H

#include "../common/names.h"

#define MAX_SERVERS 65536
#define LEAST_RATE 1e-15
#define GREATEST_RATE 1e15

enum { TOPOLOGY_LINE, TOPOLOGY_RING, TOPOLOGY_FULL, TOPOLOGY_RANDOM };

typedef struct {
    double arrival_rate, service_rate;
    uint32_t servers;
    uint32_t first_route, route_count;
    uint32_t name; /* NO_NAME in a generated network, whose stations count from 1 */
    double mean_service;
    double flow; /* customers per unit of time, from the traffic equations */
} station;

typedef struct {
    uint32_t from, to;
    double probability; /* NaN where the file gives none */
    double cumulative;  /* with the station's earlier routes */
} route;

/* Zeroed, it is empty. */
typedef struct {
    station *stations;
    uint32_t station_count;
    route *routes;
    size_t route_count;
    names names;
    problem doubt; /* something in its files that may not be meant, for a warning */
} network;

/* Any path may be NULL, and one of `routes` and `matrix` is. */
typedef struct {
    const char *routes, *matrix, *stations;
    bool undirected;
} network_files;

/* `usual` is each station that no file describes. */
bool network_read(network *n, const network_files *files, station usual, problem *p);
bool network_generate(network *n, int topology, uint32_t size, uint32_t degree, uint64_t seed,
                      station usual, problem *p);

/* Groups the routes by station, fills in missing probabilities and works out the flows. */
bool network_complete(network *n, double exit_probability, problem *p);

static inline double station_load(const station *s)
{
    return s->flow / (s->service_rate * s->servers);
}

/* `buffer` holds the name if it is a number. */
const char *station_name(const network *n, uint32_t number, char buffer[static 16]);

void network_free(network *n);

#endif
