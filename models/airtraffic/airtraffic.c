/* From flags and files to a model. */
#include "airtraffic.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#define FLIGHTS_FOR_A_SECTOR 8
#define LONGEST_SIDE 256

static double fraction(uint64_t seed, uint32_t number, uint32_t draw)
{
    return (double)(hpsk_bits_at(seed, 8 * (uint64_t)number + draw) >> 11) * 0x1p-53;
}

/* It crosses the square toward one edge, from somewhere in the far third. */
static flight generate_flight(const airtraffic *a, uint64_t seed, uint32_t number)
{
    double along[] = {fraction(seed, number, 0) / 3, 1};
    double across[] = {fraction(seed, number, 1), fraction(seed, number, 2)};
    for (int i = 0; i < 2; i++) {
        along[i] = a->area * (number % 2 ? along[i] : 1 - along[i]);
        across[i] *= a->area;
    }
    const double *x = number % 4 < 2 ? along : across;
    const double *y = number % 4 < 2 ? across : along;
    flight f = {.step = floor(fraction(seed, number, 3) * (double)a->entry_window),
                .x = x[0],
                .y = y[0],
                .to_x = x[1],
                .to_y = y[1],
                .level = 300 + LEVEL_SEPARATION * floor(fraction(seed, number, 4) * 8),
                .speed = 700 + floor(fraction(seed, number, 5) * 200)};
    (void)snprintf(f.name, sizeof f.name, "F%u", number + 1);
    return f;
}

static bool generate(airtraffic *a, uint64_t seed)
{
    a->flights = allocate(&a->problem, a->generated_flights, sizeof *a->flights);
    for (; a->flights && a->flight_count < a->generated_flights; a->flight_count++) {
        a->flights[a->flight_count] = generate_flight(a, seed, a->flight_count);
        if (names_add(&a->names, a->flights[a->flight_count].name, &a->problem) == NO_NAME)
            return false;
    }
    return a->flights;
}

/* The outermost sectors reach on for ever, so the grid need not cover what edits add. */
static void lay_out_sectors(airtraffic *a)
{
    double east = -INFINITY;
    double north = -INFINITY;
    a->west = a->south = INFINITY;
    for (const flight *f = a->flights; f < a->flights + a->flight_count; f++) {
        a->west = fmin(a->west, fmin(f->x, f->to_x));
        a->south = fmin(a->south, fmin(f->y, f->to_y));
        east = fmax(east, fmax(f->x, f->to_x));
        north = fmax(north, fmax(f->y, f->to_y));
    }
    double span = fmax(fmax(east - a->west, north - a->south), a->separation);
    double side =
        fmin(sqrt((double)a->flight_count / FLIGHTS_FOR_A_SECTOR), span / (4 * a->separation));
    a->side = (uint32_t)fmin(fmax(ceil(side), 1), LONGEST_SIDE);
    a->cell = span / a->side;
}

/* An edit reaches its desk a hop early, so that the aircraft has it at the edit's own step. */
static bool address_edits(airtraffic *a)
{
    a->messages = allocate(&a->problem, a->edit_count, sizeof *a->messages);
    for (size_t i = 0; a->messages && i < a->edit_count; i++) {
        const edit *e = &a->edits[i];
        uint32_t number = names_find(&a->names, e->change.name);
        a->messages[i] = (hpsk_message){.to = first_desk(a) +
                                              (number < a->flight_count ? number : a->flight_count),
                                        .time = fmax(e->change.step - hop(a), 0),
                                        .priority = -1,
                                        .kind = e->kind,
                                        .data = &e->change,
                                        .size = sizeof e->change};
    }
    return a->messages;
}

static unsigned type_of(hpsk_id id, const void *data)
{
    return id < first_desk(data) ? TYPE_SECTOR : TYPE_DESK;
}

static void name_of(hpsk_id id, char *name, size_t size, const void *data)
{
    const airtraffic *a = data;
    if (id < first_desk(a))
        (void)snprintf(name, size, "column %u, row %u", (unsigned)(id % a->side),
                       (unsigned)(id / a->side));
    else if (id - first_desk(a) < a->flight_count)
        (void)snprintf(name, size, "%s", a->flights[id - first_desk(a)].name);
    else
        (void)snprintf(name, size, "added flights");
}

static const char *const kind_names[] = {"add",  "remove", "reroute", "level",   "launch",
                                         "step", "report", "detect",  "resolve", NULL};

static void describe(const hpsk_event *e, char *text, size_t size, const void *data)
{
    (void)data;
    const position *where = e->data;
    if (e->kind == REPORT)
        (void)snprintf(text, size, "%s at %" PRId64 " m east, %" PRId64 " m north, %" PRId64 " ft",
                       where->name, where->x, where->y, where->feet);
    else if (e->kind <= LAUNCH && e->size >= NAME_SIZE)
        (void)snprintf(text, size, "%s", ((const flight *)e->data)->name);
}

static const char *configure(hpsk_model *model, const hpsk_settings *settings)
{
    airtraffic *a = model->data;
    if (a->flights_path && a->generator_flags)
        return "--generate, --area and --entry-window do not go with --flights";
    if (!(a->flights_path ? read_flights(a) : generate(a, settings->seed)) ||
        (a->edits_path && !read_edits(a)))
        return a->problem.text;
    lay_out_sectors(a);
    if (!address_edits(a))
        return a->problem.text;
    a->types[TYPE_SECTOR] = sector_type();
    a->types[TYPE_DESK] = desk_type();
    a->types[TYPE_AIRCRAFT] = aircraft_type();
    for (int i = 0; i < AIRTRAFFIC_TYPES; i++) {
        a->types[i].lookahead = hop(a);
        a->types[i].kind_names = kind_names;
        a->types[i].describe = describe;
    }
    model->lps = first_desk(a) + a->flight_count + 1;
    model->edits = a->messages;
    model->edit_count = a->edit_count;
    return NULL;
}

hpsk_model airtraffic_model(airtraffic *a)
{
    *a = (airtraffic){
        .generated_flights = 60,
        .entry_window = 1500,
        .check_every = 50,
        .order_delay = 10,
        .area = 400,
        .separation = 9.26,
        .slow_share = 0.01,
        .flags = {
            {"--flights", HPSK_FLAG_INPUT, &a->flights_path, "FILE",
             "rows of flight, entry, x, y, to_x, to_y, level, speed", .fixed = true},
            {"--edits", HPSK_FLAG_EDITS, &a->edits_path, "FILE",
             "rows of step, action, flight[, x, y, to_x, to_y, level, speed]"},
            {"--generate", HPSK_FLAG_COUNT, &a->generated_flights, "N",
             "flights to make up, with no file [60]", 1, 1e7, &a->generator_flags, .fixed = true},
            {"--area", HPSK_FLAG_REAL, &a->area, "KM", "the side of their square [400]", 1,
             FURTHEST, &a->generator_flags, .fixed = true},
            {"--entry-window", HPSK_FLAG_COUNT, &a->entry_window, "STEPS",
             "within which they enter [1500]", 0, 1e9, &a->generator_flags, .fixed = true},
            {"--check-every", HPSK_FLAG_COUNT, &a->check_every, "C",
             "steps between looks for conflicts", 1, 1e9, .fixed = true},
            {"--order-delay", HPSK_FLAG_COUNT, &a->order_delay, "D",
             "steps from a look until its orders take effect", 1, 1e9, .fixed = true},
            {"--separation", HPSK_FLAG_REAL, &a->separation, "KM",
             "nearer than this and 1,000 feet is a conflict", 0.001, 1000, .fixed = true},
            {"--work", HPSK_FLAG_COUNT, &a->work, "N", "rounds of dependent arithmetic per update",
             0, 1e9},
            {"--slow-share", HPSK_FLAG_REAL, &a->slow_share, "P",
             "of updates that work up to 100 times as much", 0, 1},
            {"--conflicts", HPSK_FLAG_OUTPUT, &a->conflicts_path, "FILE", "the conflicts, as CSV"},
            {"--html", HPSK_FLAG_OUTPUT, &a->page_path, "FILE",
             "a page with a map and a time slider"},
        }};
    return (hpsk_model){.name = "airtraffic",
                        .summary =
                            "Air traffic in steps of one second. --output is the tracks, as CSV.",
                        .type = a->types,
                        .type_count = AIRTRAFFIC_TYPES,
                        .data = a,
                        .type_of = type_of,
                        .end = 3600,
                        .flags = a->flags,
                        .configure = configure,
                        .name_of = name_of};
}

void airtraffic_free(airtraffic *a)
{
    names_free(&a->names);
    free(a->flights);
    free(a->edits);
    free(a->messages);
}
