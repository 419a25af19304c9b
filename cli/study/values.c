#include "cli/study/values.h"

#include <stdlib.h>

#define RANGE_DIGITS 15 /* those that every double keeps */

/* Added to a range's count, so that rounding does not lose its last value. */
#define STEPS_SLACK 1e-9L
#define MULTIPLES_SLACK 1e-12L

typedef union {
    bool on;
    int choice;
    uint64_t count;
    double real;
    const char *text;
} any_value;

typedef struct {
    const hpsk_flag *flag;
    size_t room;
    json_t *texts, *seen;
    failure *why;
} reading;

static hpsk_flag stand_in(const hpsk_flag *flag, any_value *value)
{
    hpsk_flag copy = *flag;
    copy.value = value;
    copy.given = NULL;
    return copy;
}

bool value_is_number(const hpsk_flag *flag)
{
    return flag->type == HPSK_FLAG_COUNT || flag->type == HPSK_FLAG_REAL ||
           flag->type == HPSK_FLAG_BYTES;
}

json_t *value_json(const hpsk_flag *flag, const char *text)
{
    any_value value = {0};
    hpsk_flag copy = stand_in(flag, &value);
    flag_set(&copy, text, &(failure){0});
    return flag_json(&copy);
}

static bool has_room(const reading *r, long double more)
{
    return more <= (long double)(r->room - json_array_size(r->texts)) ||
           failure_set(r->why, HPSK_INVALID, "a sweep may have at most %d combinations",
                       MOST_SCENARIOS);
}

static bool add_value(const reading *r, const char *text)
{
    any_value value = {0};
    hpsk_flag copy = stand_in(r->flag, &value);
    char number[32];
    if (!has_room(r, 1) || !flag_set(&copy, text, r->why))
        return false;
    if (value_is_number(&copy)) {
        flag_format(&copy, number, sizeof number);
        text = number;
    } else if (copy.type == HPSK_FLAG_SWITCH) {
        text = value.on ? "true" : "false";
    }
    if (json_object_get(r->seen, text))
        return failure_set(r->why, HPSK_INVALID, "the value '%s' comes twice", text);
    return (json_object_set_new_nocheck(r->seen, text, json_true()) == 0 &&
            json_array_append_new(r->texts, json_string_nocheck(text)) == 0) ||
           failure_set(r->why, HPSK_FAILED, "out of memory");
}

/* The flag's bounds are for the values, and do not hold for a step. */
static bool read_number(hpsk_flag_type type, const char *text, long double *number)
{
    any_value value = {0};
    bool read = flag_set(&(hpsk_flag){"", type, &value, .min = -INFINITY}, text, &(failure){0});
    *number = type == HPSK_FLAG_REAL ? (long double)value.real : (long double)value.count;
    return read;
}

/* Rounding all to the same decimal place makes 3 times 0.1 into 0.3, and leaves no trace at 0. */
static bool add_steps(const reading *r, long double first, long double last, long double step)
{
    bool is_real = r->flag->type == HPSK_FLAG_REAL;
    long double count = floorl((last - first) / step + (is_real ? STEPS_SLACK : 0)) + 1;
    long double size = MAX(MAX(-first, last), 1e-300L);
    int places = is_real ? MAX(RANGE_DIGITS - 1 - (int)floorl(log10l(size)), 0) : 0;
    bool added = has_room(r, count);
    for (size_t i = 0; added && i < (size_t)count; i++) {
        char text[400];
        (void)snprintf(text, sizeof text, "%.*Lf", places, first + step * (long double)i);
        added = add_value(r, text);
    }
    return added;
}

static bool add_multiples(const reading *r, long double first, long double last, long double factor)
{
    bool is_real = r->flag->type == HPSK_FLAG_REAL;
    long double count = floorl(logl(last / first) / logl(factor) + MULTIPLES_SLACK) + 1;
    bool added = has_room(r, count);
    for (size_t i = 0; added && i < (size_t)count; i++) {
        char text[32];
        long double value = first * powl(factor, (long double)i);
        if (is_real)
            (void)snprintf(text, sizeof text, "%.*Lg", RANGE_DIGITS - 1, value);
        else
            (void)snprintf(text, sizeof text, "%.0Lf", value);
        added = add_value(r, text);
    }
    return added;
}

static bool add_range(const reading *r, char *item)
{
    hpsk_flag_type type = r->flag->type;
    const char *from = strsep(&item, ":");
    const char *to = strsep(&item, ":");
    const char *by = item ? item : "1";
    bool multiplies = *by == 'x';
    long double first;
    long double last;
    long double step;
    if (!read_number(type, from, &first) || !read_number(type, to, &last) ||
        !read_number(multiplies ? HPSK_FLAG_REAL : type, by + multiplies, &step))
        return failure_set(r->why, HPSK_INVALID,
                           "a range is FIRST:LAST, FIRST:LAST:STEP or FIRST:LAST:xFACTOR, in such "
                           "numbers as %s takes",
                           r->flag->name);
    if (last < first || step <= multiplies || (multiplies && first <= 0))
        return failure_set(r->why, HPSK_INVALID,
                           "a range must rise, by a step above 0, or from above 0 by a factor "
                           "above 1");
    return multiplies ? add_multiples(r, first, last, step) : add_steps(r, first, last, step);
}

/* Copies up to a comma, without the blanks at either end. Returns what follows, or NULL. */
static const char *take_item(const char *list, char *item)
{
    char *end = item;
    for (list += strspn(list, " \t"); *list && *list != ','; list++) {
        bool escaped = *list == '\\' && list[1] && strchr(",\\ ", list[1]);
        list += escaped;
        *item++ = *list;
        if (escaped || !strchr(" \t", *list))
            end = item;
    }
    *end = '\0';
    return *list ? list + 1 : NULL;
}

bool values_read(const hpsk_flag *flag, const char *list, size_t room, json_t *texts, failure *why)
{
    reading r = {flag, room, texts, json_object(), why};
    char *item = malloc(strlen(list) + 1);
    bool read = item || failure_set(why, HPSK_FAILED, "out of memory");
    while (item && read && list) {
        list = take_item(list, item);
        read =
            value_is_number(flag) && strchr(item, ':') ? add_range(&r, item) : add_value(&r, item);
    }
    free(item);
    json_decref(r.seen);
    return read;
}
