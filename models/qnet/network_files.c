/* Reading a network's stations and routes. */
#include "network.h"

#include "../common/numbers.h"
#include "../common/table.h"
#include "graph_formats.h"
#include "matrix.h"

#include <ctype.h>
#include <math.h>
#include <stdio.h>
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

/* Of one station's probabilities. */
typedef struct {
    double typed, least; /* before they were rounded, they summed to at least this */
} sum;

typedef struct {
    network *network;
    const network_files *files;
    station usual;
    problem *problem;
    sum *sums;
    bool has_header; /* the edge list */
} reader;

#define refuse(r, place, ...) complain((r)->problem, (place)->path, (place)->line, __VA_ARGS__)

static uint32_t add_station(reader *r, const char *name, station s)
{
    network *n = r->network;
    s.name = names_add(&n->names, name, r->problem);
    if (s.name == NO_NAME || !make_room(r->problem, &n->stations, s.name, sizeof s) ||
        !make_room(r->problem, &r->sums, s.name, sizeof *r->sums))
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
    return add_station(r, t->cells[STATION], s) != NO_NAME;
}

static uint32_t find_station(reader *r, const text *place, const char *name)
{
    uint32_t number = names_find(&r->network->names, name);
    if (number == NO_NAME && r->files->stations)
        refuse(r, place, "station '%.60s' is not in %.200s", name, r->files->stations);
    else if (number == NO_NAME)
        number = add_station(r, name, r->usual);
    return number;
}

/* Half a unit of the last digit. Nobody means 0.5 as anything from 0.45 to 0.55, so a number with
 * one decimal or none is exact, as is a ratio. */
static double rounding_of(const char *typed)
{
    double decimals = strchr(typed, '/') ? 0 : typed_decimals(typed);
    return decimals < 2 ? 0 : pow(10, -decimals) / 2;
}

static bool add_route(reader *r, const text *place, route added, const char *typed)
{
    network *n = r->network;
    sum *s = &r->sums[added.from];
    if (added.probability > 0) {
        s->typed += added.probability;
        s->least += added.probability - rounding_of(typed);
    }
    if (s->least > 1 + ROUNDING)
        return refuse(r, place, "the probabilities from station '%.60s' sum to %.10g, past 1%s",
                      n->names.spelled[added.from], s->typed,
                      r->files->undirected ? "; --undirected counts each row at both ends" : "");
    if (!make_room(r->problem, &n->routes, n->route_count, sizeof added))
        return false;
    n->routes[n->route_count++] = added;
    return true;
}

/* Else a station's last route would pay for the rounding of all. */
static void scale_rounded_sums(reader *r)
{
    for (size_t i = 0; i < r->network->route_count; i++) {
        route *scaled = &r->network->routes[i];
        if (r->sums[scaled->from].typed > 1 + ROUNDING)
            scaled->probability /= r->sums[scaled->from].typed;
    }
}

static bool read_route(table *t, void *data)
{
    reader *r = data;
    network *n = r->network;
    r->has_header = t->has_header;
    uint32_t from = find_station(r, &t->text, t->cells[FROM]);
    uint32_t to = find_station(r, &t->text, t->cells[TO]);
    double probability = t->numbers[PROBABILITY];
    if (from == NO_NAME || to == NO_NAME || !table_check_range(t, PROBABILITY, 0, 1, false))
        return false;
    if (n->route_count > 0 && !isnan(probability) != !isnan(n->routes[0].probability))
        return table_complain(t, "some rows have a probability and some do not; give all or none");
    const char *typed = t->cells[PROBABILITY];
    return add_route(r, &t->text, (route){from, to, probability}, typed) &&
           (!r->files->undirected || from == to ||
            add_route(r, &t->text, (route){to, from, probability}, typed));
}

static bool rows_sum_to_at_most_1(const matrix *m)
{
    for (uint32_t from = 0; from < m->size; from++) {
        double total = 0;
        for (uint32_t to = 0; to < m->size; to++) {
            double probability;
            matrix_entry(m, from, to, &probability);
            total += probability;
        }
        if (total > 1 + ROUNDING)
            return false;
    }
    return true;
}

static bool read_edge_list(reader *r, const text *t)
{
    matrix m = {0};
    bool square = matrix_parse(&m, t, &(problem){""}) && m.size > 1;
    bool fractions = square && matrix_starts_with_fractions(&m);
    bool sound = square && m.size == 3 && rows_sum_to_at_most_1(&m);
    matrix_free(&m);
    bool read = table_read_text(t, route_columns, ROUTE_COLUMNS, read_route, r, r->problem);
    if (square && !r->has_header && (fractions || !read)) {
        problem advice = {""};
        complain(&advice, t->path, 0,
                 "this is a square of probabilities, so give it to --matrix; if it is an edge "
                 "list after all, add a header that names 'from' and 'to'");
        return complain_instead(r->problem, &advice);
    }
    if (sound && !r->has_header)
        complain(&r->network->doubt, t->path, 0,
                 "this is read as an edge list; if it is a routing matrix, give it to --matrix");
    return read && (r->network->route_count > 0 ||
                    complain(r->problem, t->path, 0, "the file has no rows"));
}

/* Rows without names are the stations 1, 2 and so on, or else those of the stations file in turn.
 */
static bool find_matrix_stations(reader *r, const matrix *m, text place, uint32_t *numbers)
{
    const network *n = r->network;
    bool unnamed = m->names.count == 0;
    if (unnamed && r->files->stations && n->station_count != m->size)
        return refuse(r, &place, "the matrix has %u rows and no names, but %.200s has %u stations",
                      m->size, r->files->stations, n->station_count);
    char name[16];
    bool in_turn = false;
    for (uint32_t i = 0; unnamed && r->files->stations && i < m->size; i++) {
        (void)snprintf(name, sizeof name, "%u", i + 1);
        in_turn |= names_find(&n->names, name) == NO_NAME;
    }
    for (uint32_t i = 0; i < m->size; i++) {
        (void)snprintf(name, sizeof name, "%u", i + 1);
        place.line = (m->named_rows || unnamed ? &m->rows[i] : m->rows - 1)->line;
        numbers[i] = in_turn ? i : find_station(r, &place, unnamed ? name : m->names.spelled[i]);
        if (numbers[i] == NO_NAME)
            return false;
    }
    return true;
}

static bool read_matrix(reader *r, const text *t)
{
    matrix m = {0};
    uint32_t numbers[MAX_MATRIX_SIZE];
    bool read = matrix_parse(&m, t, r->problem) && find_matrix_stations(r, &m, *t, numbers);
    for (uint32_t from = 0; read && from < m.size; from++) {
        text place = {t->path, .line = m.rows[from].line};
        for (uint32_t to = 0; read && to < m.size; to++) {
            route added = {numbers[from], numbers[to]};
            const char *typed = matrix_entry(&m, from, to, &added.probability);
            read = added.probability == 0 || add_route(r, &place, added, typed);
        }
    }
    matrix_free(&m);
    return read;
}

static bool read_stations(reader *r, const text *t)
{
    return table_read_text(t, station_columns, STATION_COLUMNS, read_station, r, r->problem) &&
           (r->network->station_count > 0 ||
            complain(r->problem, t->path, 0, "the file has no rows"));
}

/* Opens the file just once, since it may be a pipe. */
static bool read_file(reader *r, const char *path, bool (*read)(reader *r, const text *t))
{
    if (!path)
        return true;
    text t;
    problem guess = {""};
    bool done = text_open(&t, path, r->problem) && !guess_graph_format(&t, &guess) && read(r, &t);
    text_close(&t);
    return done || complain_instead(r->problem, &guess);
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

/* With no list of stations to check against, a slip in a name makes a new station. */
static bool look_for_slips(network *n, problem *p)
{
    names plain = {0};
    for (uint32_t i = 0; i < n->station_count && plain.count == i; i++) {
        char name[256];
        if (snprintf(name, sizeof name, "%s", n->names.spelled[i]) >= (int)sizeof name)
            (void)snprintf(name, sizeof name, "\n%u", i);
        for (char *at = name; *at; at++)
            *at = (char)(*at == '.' && !at[1] ? 0 : tolower((unsigned char)*at));
        uint32_t first = names_add(&plain, name, p);
        if (first < i)
            complain(&n->doubt, NULL, 0, "'%.60s' and '%.60s' are taken for two stations",
                     n->names.spelled[first], n->names.spelled[i]);
    }
    names_free(&plain);
    return !p->text[0];
}

bool network_read(network *n, const network_files *files, station usual, problem *p)
{
    reader r = {n, files, usual, p, allocate(p, 0, sizeof(sum))};
    bool read = r.sums && read_file(&r, files->stations, read_stations) &&
                read_file(&r, files->routes, read_edge_list) &&
                read_file(&r, files->matrix, read_matrix);
    if (read)
        scale_rounded_sums(&r);
    free(r.sums);
    return read && (files->stations || (look_for_slips(n, p) && order_by_number(n, p)));
}
