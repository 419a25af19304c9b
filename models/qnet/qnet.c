/* Customers move on with no delay, which would leave no lookahead. But in first-come order a
 * customer's departure is known as soon as it arrives, so the next station is told at once, at
 * least a service time ahead. */
#include "qnet.h"

#include "../common/arithmetic.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

enum { ENTRY, ARRIVAL, DEPARTURE };
static const char *const kind_names[] = {"entry", "arrival", "departure", NULL};

/* The sums cover the time after the warm-up. */
typedef struct {
    uint64_t present, arrivals, departures;
    double changed, customer_time, busy_time, time_in_system;
    uint64_t checksum;
    double free_at[]; /* of each server: a binary heap */
} station_state;

static void advance(const qnet *q, station_state *me, const station *s, double now)
{
    double from = me->changed > q->counts_from ? me->changed : q->counts_from;
    if (now <= from)
        return;
    double elapsed = now - from;
    me->changed = from + elapsed;
    me->customer_time += elapsed * (double)(int64_t)me->present;
    me->busy_time +=
        elapsed * (double)(int64_t)(me->present < s->servers ? me->present : s->servers);
}

static void occupy_first_server(double *free_at, uint32_t servers, double until)
{
    uint32_t at = 0;
    for (uint32_t child = 1; child < servers; at = child, child = 2 * at + 1) {
        child += child + 1 < servers && free_at[child + 1] < free_at[child];
        if (until <= free_at[child])
            break;
        free_at[at] = free_at[child];
    }
    free_at[at] = until;
}

static void admit(hpsk_lp *lp, const qnet *q, hpsk_id self, station_state *me, double now)
{
    const station *s = &q->network.stations[self];
    me->present++;
    me->arrivals += now >= q->counts_from;
    double wait = me->free_at[0] > now ? me->free_at[0] - now : 0;
    double stay = wait + (q->service == SERVICE_FIXED ? s->mean_service
                                                      : hpsk_exponential(lp, s->mean_service));
    occupy_first_server(me->free_at, s->servers, now + stay);
    hpsk_send(lp, self, stay, DEPARTURE, &stay, sizeof stay);
    const route *routes = s->route_count ? &q->network.routes[s->first_route] : NULL;
    size_t next =
        hpsk_pick(lp, routes ? &routes->cumulative : NULL, s->route_count, sizeof *routes);
    if (routes && next < s->route_count)
        hpsk_send(lp, routes[next].to, stay, ARRIVAL, NULL, 0);
}

static void await_entry(hpsk_lp *lp, const station *s)
{
    if (s->arrival_rate >= LEAST_RATE)
        hpsk_send(lp, hpsk_self(lp), hpsk_exponential(lp, 1 / s->arrival_rate), ENTRY, NULL, 0);
}

static void start(hpsk_lp *lp, void *state)
{
    const qnet *q = hpsk_data(lp);
    (void)state;
    await_entry(lp, &q->network.stations[hpsk_self(lp)]);
}

static void handle(hpsk_lp *lp, void *state, const hpsk_event *e)
{
    const qnet *q = hpsk_data(lp);
    station_state *me = state;
    hpsk_id self = hpsk_self(lp);
    advance(q, me, &q->network.stations[self], e->time);
    me->checksum = churn(me->checksum + 1, q->work);
    if (e->kind == DEPARTURE) {
        me->present--;
        me->departures += e->time >= q->counts_from;
        me->time_in_system += e->time >= q->counts_from ? *(const double *)e->data : 0;
        return;
    }
    admit(lp, q, self, me, e->time);
    if (e->kind == ENTRY)
        await_entry(lp, &q->network.stations[self]);
}

/* Only a run that gathers series pays for them. */
static void handle_and_record(hpsk_lp *lp, void *state, const hpsk_event *e)
{
    const qnet *q = hpsk_data(lp);
    const station_state *me = state;
    bool leaves = e->kind == DEPARTURE;
    bool queues = me->present - leaves >= q->network.stations[hpsk_self(lp)].servers;
    hpsk_series_change(lp, queues ? "waiting" : "in_service", leaves ? -1 : 1);
    if (e->kind != ARRIVAL)
        hpsk_series_count(lp, leaves ? "services" : "entries", 1);
    handle(lp, state, e);
}

/* A mean of nothing is left empty. */
static void print_ratio(hpsk_lp *lp, double part, double whole)
{
    if (whole > 0)
        hpsk_printf(lp, ",%.9g", part / whole);
    else
        hpsk_printf(lp, ",");
}

static void finish(hpsk_lp *lp, void *state)
{
    const qnet *q = hpsk_data(lp);
    station_state *me = state;
    uint32_t self = (uint32_t)hpsk_self(lp);
    const station *s = &q->network.stations[self];
    double span = hpsk_now(lp) - q->counts_from;
    advance(q, me, s, hpsk_now(lp));
    if (self == 0)
        hpsk_printf(lp, "station,arrivals,utilisation,mean_in_system,mean_time_in_system\n");
    char buffer[16];
    print_csv_text(lp, 0, station_name(&q->network, self, buffer));
    hpsk_printf(lp, ",%" PRIu64, me->arrivals);
    print_ratio(lp, me->busy_time, span * s->servers);
    print_ratio(lp, me->customer_time, span);
    print_ratio(lp, me->time_in_system, (double)me->departures);
    hpsk_printf(lp, "\n");

    hpsk_report_count(lp, "stations", 1);
    hpsk_report_count(lp, "arrivals", me->arrivals);
    if (span <= 0)
        return;
    hpsk_tally utilisation = {0};
    hpsk_tally_add(&utilisation, me->busy_time / (span * s->servers));
    hpsk_report_tally(lp, "utilisation", &utilisation);
    hpsk_report_sum(lp, "mean_in_network", me->customer_time / span);
}

static void forget(hpsk_lp *lp, void *state)
{
    (void)lp;
    station_state *me = state;
    *me = (station_state){.present = me->present, .checksum = me->checksum};
}

static unsigned server_class(uint32_t servers)
{
    unsigned power = 0;
    while (1U << power < servers)
        power++;
    return power;
}

static unsigned type_of(hpsk_id id, const void *data)
{
    const qnet *q = data;
    return q->type_numbers[server_class(q->network.stations[id].servers)];
}

static void name_of(hpsk_id id, char *name, size_t size, const void *data)
{
    const qnet *q = data;
    char buffer[16];
    (void)snprintf(name, size, "%s", station_name(&q->network, (uint32_t)id, buffer));
}

static size_t make_types(qnet *q, bool records)
{
    bool used[SERVER_CLASSES] = {false};
    for (uint32_t i = 0; i < q->network.station_count; i++)
        used[server_class(q->network.stations[i].servers)] = true;
    uint8_t count = 0;
    for (unsigned power = 0; power < SERVER_CLASSES; power++) {
        q->type_numbers[power] = count;
        if (used[power])
            q->types[count++] = (hpsk_lp_type){"station",
                                               sizeof(station_state) + (sizeof(double) << power),
                                               .init = start,
                                               .event = records ? handle_and_record : handle,
                                               .finish = finish,
                                               .forget_statistics = forget,
                                               .kind_names = kind_names};
    }
    return count;
}

/* An exponential service can be arbitrarily short, so it promises nothing. */
static bool make_links(qnet *q)
{
    const network *n = &q->network;
    q->links = allocate(&q->problem, n->route_count, sizeof *q->links);
    for (size_t i = 0; q->links && i < n->route_count; i++) {
        const route *r = &n->routes[i];
        const station *from = &n->stations[r->from];
        double served = fmin(from->flow, from->service_rate * from->servers);
        q->links[i] =
            (hpsk_link){r->from, r->to, q->service == SERVICE_FIXED ? from->mean_service : 0,
                        fmax(served * r->probability, LEAST_RATE)};
    }
    return q->links;
}

/* A model has one line for all its warnings. */
static void add_warning(qnet *q, const char *text)
{
    problem all = {""};
    complain(&all, NULL, 0, "%s%s%s", q->warning.text, q->warning.text[0] ? "; " : "", text);
    q->warning = all;
}

static void warn_of_overload(qnet *q)
{
    const network *n = &q->network;
    uint32_t count = 0;
    uint32_t worst = 0;
    for (uint32_t i = 0; i < n->station_count; i++) {
        count += station_load(&n->stations[i]) >= 1 - 1e-9;
        worst = station_load(&n->stations[i]) > station_load(&n->stations[worst]) ? i : worst;
    }
    if (count == 0)
        return;
    char buffer[16];
    problem overload = {""};
    complain(&overload, NULL, 0,
             "station '%.60s' has a load of %.3g, so its queue never settles (stations with a load "
             "of 1 or more: %u)",
             station_name(n, worst, buffer), station_load(&n->stations[worst]), count);
    add_warning(q, overload.text);
}

static bool build_network(qnet *q, uint64_t seed)
{
    station usual = {q->arrival_rate, q->service_rate, (uint32_t)q->servers, .name = NO_NAME};
    bool from_files = q->files.routes || q->files.matrix || q->files.stations;
    if (from_files == q->generated || (q->files.routes && q->files.matrix))
        return complain(&q->problem, NULL, 0,
                        "give one of --routes FILE, --matrix FILE and --generate TOPOLOGY");
    if (q->files.undirected && !q->files.routes)
        return complain(&q->problem, NULL, 0, "--undirected goes with --routes");
    if (q->sized && from_files)
        return complain(&q->problem, NULL, 0, "--size and --degree go with --generate");
    if (q->rates_given && q->files.stations)
        return complain(&q->problem, NULL, 0,
                        "--stations replaces --arrival-rate, --service-rate and --servers");
    bool built = from_files ? network_read(&q->network, &q->files, usual, &q->problem)
                            : network_generate(&q->network, q->topology, (uint32_t)q->size,
                                               (uint32_t)q->degree, seed, usual, &q->problem);
    return built && network_complete(&q->network, q->exit_probability, &q->problem);
}

static const char *configure(hpsk_model *model, const hpsk_settings *settings)
{
    qnet *q = model->data;
    if (!build_network(q, settings->seed) || !make_links(q))
        return q->problem.text;
    model->lps = q->network.station_count;
    model->type_count = make_types(q, settings->series);
    model->links = q->links;
    if (q->warm_up > 0 && settings->warmup > 0 && q->warm_up != settings->warmup)
        return "--warm-up and --warmup are one setting, but have different values";
    model->warmup = q->warm_up;
    q->counts_from = settings->warmup > 0 ? settings->warmup : q->warm_up;
    model->link_count = q->network.route_count;
    if (q->network.doubt.text[0])
        add_warning(q, q->network.doubt.text);
    if (settings->warmup == 0 && q->warm_up > 0 && q->warm_up >= settings->end_flag)
        add_warning(q, "--warm-up lasts until --end or beyond, so the statistics will be empty");
    warn_of_overload(q);
    model->warning = q->warning.text[0] ? q->warning.text : NULL;
    return NULL;
}

hpsk_model qnet_model(qnet *q)
{
    *q = (qnet){
        .size = 1024,
        .degree = 4,
        .servers = 1,
        .arrival_rate = 0.15,
        .service_rate = 1,
        .exit_probability = 0.2,
        .flags = {
            {"--routes", HPSK_FLAG_INPUT, &q->files.routes, "FILE",
             "rows of from, to[, probability]", .fixed = true},
            {"--undirected", HPSK_FLAG_SWITCH, &q->files.undirected, NULL,
             "each of those rows is a route both ways", .fixed = true},
            {"--matrix", HPSK_FLAG_INPUT, &q->files.matrix, "FILE",
             "a square routing matrix instead, of up to 4096 stations", .fixed = true},
            {"--stations", HPSK_FLAG_INPUT, &q->files.stations, "FILE",
             "rows of station, arrival_rate, service_rate[, servers]", .fixed = true},
            {"--generate", HPSK_FLAG_CHOICE, &q->topology, "line|ring|full|random",
             "make a network instead", .given = &q->generated, .fixed = true},
            {"--size", HPSK_FLAG_COUNT, &q->size, "N", "stations to generate [1024]", 1, 5e7,
             &q->sized, .fixed = true},
            {"--degree", HPSK_FLAG_COUNT, &q->degree, "N",
             "routes into and out of each station of a random network [4]", 1, 1e6, &q->sized,
             .fixed = true},
            {"--arrival-rate", HPSK_FLAG_REAL, &q->arrival_rate, "R",
             "from outside, at each station [0.15]", 0, GREATEST_RATE, &q->rates_given},
            {"--service-rate", HPSK_FLAG_REAL, &q->service_rate, "R", "of each server [1]",
             LEAST_RATE, GREATEST_RATE, &q->rates_given},
            {"--servers", HPSK_FLAG_COUNT, &q->servers, "N", "at each station [1]", 1, MAX_SERVERS,
             &q->rates_given, .fixed = true},
            {"--service", HPSK_FLAG_CHOICE, &q->service, "exponential|fixed", "service times"},
            {"--exit", HPSK_FLAG_REAL, &q->exit_probability, "P",
             "chance of leaving, if routes have no probabilities", 0, 1},
            {"--warm-up", HPSK_FLAG_REAL, &q->warm_up, "T", "the same as --warmup", .fixed = true},
            {"--work", HPSK_FLAG_COUNT, &q->work, "N", "rounds of dependent arithmetic per event",
             0, 1e12},
        }};
    return (hpsk_model){
        .name = "qnet",
        .summary = "An open queueing network. --output is a CSV file with a row for each station.",
        .type = q->types,
        .data = q,
        .type_of = type_of,
        .end = 1000,
        .flags = q->flags,
        .configure = configure,
        .name_of = name_of};
}

void qnet_free(qnet *q)
{
    network_free(&q->network);
    free(q->links);
}
