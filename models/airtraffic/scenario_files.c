/* Reading flights and edits. */
#include "airtraffic.h"

#include "../common/table.h"

#include <math.h>
#include <string.h>

#define LATEST_STEP 1e9
#define FASTEST 10000

enum { X, Y, TO_X, TO_Y, LEVEL, SPEED, PLAN_COLUMNS };

#define PLAN(optional)                                                                    \
    {"x|from_x", true, optional}, {"y|from_y", true, optional}, {"to_x", true, optional}, \
        {"to_y", true, optional}, {"level|flight_level|fl", true, optional},              \
    {                                                                                     \
        "speed", true, optional                                                           \
    }

static const column flight_columns[] = {
    {"flight|name|callsign|id"}, {"entry|step|time|start", true}, PLAN(false)};
static const column edit_columns[] = {
    {"step|time", true}, {"action|edit"}, {"flight|name|callsign|id"}, PLAN(true)};

/* The columns that each action needs, and takes no others; a bit for each. */
static const struct {
    const char *word;
    unsigned needs;
} actions[] = {[ADD] = {"add", (1U << PLAN_COLUMNS) - 1},
               [REMOVE] = {"remove", 0},
               [REROUTE] = {"reroute", 1U << TO_X | 1U << TO_Y},
               [CHANGE_LEVEL] = {"level", 1U << LEVEL}};

/* The plan's columns are a table's last. */
static bool read_plan(table *t, size_t name, size_t step, flight *f)
{
    size_t first = t->column_count - PLAN_COLUMNS;
    if (strlen(t->cells[name]) >= NAME_SIZE)
        return table_complain(t, "the name '%.60s' is past the limit of %d bytes", t->cells[name],
                              NAME_SIZE - 1);
    for (size_t i = X; i <= TO_Y; i++)
        if (!table_check_range(t, first + i, -FURTHEST, FURTHEST, false))
            return false;
    double values[PLAN_COLUMNS];
    for (size_t i = 0; i < PLAN_COLUMNS; i++)
        values[i] = isnan(t->numbers[first + i]) ? 0 : t->numbers[first + i];
    *f = (flight){"",           t->numbers[step], values[X],     values[Y],
                  values[TO_X], values[TO_Y],     values[LEVEL], values[SPEED]};
    memcpy(f->name, t->cells[name], strlen(t->cells[name]));
    return table_check_range(t, step, 0, LATEST_STEP, true) &&
           table_check_range(t, first + LEVEL, 0, HIGHEST_LEVEL, false) &&
           table_check_range(t, first + SPEED, 1, FASTEST, false);
}

static bool add_name(table *t, airtraffic *a, const char *name)
{
    if (names_find(&a->names, name) != NO_NAME)
        return table_complain(t, "there is a flight '%s' already", name);
    return names_add(&a->names, name, t->problem) != NO_NAME;
}

static bool read_flight(table *t, void *data)
{
    airtraffic *a = data;
    flight f = {0};
    if (!read_plan(t, 0, 1, &f) || !add_name(t, a, f.name) ||
        !make_room(t->problem, &a->flights, a->flight_count, sizeof f))
        return false;
    a->flights[a->flight_count++] = f;
    return true;
}

bool read_flights(airtraffic *a)
{
    return table_read(a->flights_path, flight_columns, sizeof flight_columns / sizeof(column),
                      read_flight, a, &a->problem) &&
           (a->flight_count > 0 ||
            complain(&a->problem, a->flights_path, 0, "the file has no rows"));
}

static bool read_action(table *t, int *kind)
{
    const char *word = t->cells[1];
    if (strncasecmp(word, "change", 6) == 0)
        word += 6 + strspn(word + 6, " _-");
    for (*kind = ADD; strcasecmp(word, actions[*kind].word) != 0; ++*kind)
        if (*kind == CHANGE_LEVEL)
            return table_complain(t, "the action '%.60s' is not add, remove, reroute or level",
                                  t->cells[1]);
    for (size_t i = 0, at = t->column_count - PLAN_COLUMNS; i < PLAN_COLUMNS; i++, at++) {
        bool needed = actions[*kind].needs >> i & 1;
        if (needed != (t->cells[at][0] != '\0'))
            return table_complain(t, "%s %s '%.*s'", actions[*kind].word,
                                  needed ? "needs" : "takes no",
                                  (int)strcspn(t->columns[at].names, "|"), t->columns[at].names);
    }
    return true;
}

static double step_of_adding(const airtraffic *a, const char *name)
{
    for (size_t i = a->edit_count; i-- > 0;)
        if (a->edits[i].kind == ADD && strcmp(a->edits[i].change.name, name) == 0)
            return a->edits[i].change.step;
    return 0;
}

static bool read_edit(table *t, void *data)
{
    airtraffic *a = data;
    edit e = {0};
    if (!read_action(t, &e.kind) || !read_plan(t, 2, 0, &e.change) ||
        (e.kind == ADD && !add_name(t, a, e.change.name)))
        return false;
    uint32_t number = names_find(&a->names, e.change.name);
    if (number == NO_NAME)
        return table_complain(t, "there is no flight '%s' in the scenario or in an add above",
                              e.change.name);
    if (e.kind != ADD && number >= a->flight_count &&
        e.change.step < step_of_adding(a, e.change.name))
        return table_complain(t, "flight '%s' is not added until a later step", e.change.name);
    if (!make_room(t->problem, &a->edits, a->edit_count, sizeof e))
        return false;
    a->edits[a->edit_count++] = e;
    return true;
}

bool read_edits(airtraffic *a)
{
    return table_read(a->edits_path, edit_columns, sizeof edit_columns / sizeof(column), read_edit,
                      a, &a->problem);
}
