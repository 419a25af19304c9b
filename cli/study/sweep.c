#include "cli/study/sweep.h"

#include "cli/study/values.h"
#include "process_kernel/decimal_point.h"

#include <inttypes.h>
#include <stdlib.h>

/* The common flags that may be swept. */
static const char *const shape_results[] = {"end",    "seed",         "warmup",
                                            "branch", "shuffle-ties", "max-chain-depth"};
static const char *const shape_speed[] = {"threads",      "sync",         "balance",
                                          "judge",        "placement",    "placement-in",
                                          "eets-trigger", "link-horizons"};

static bool is_among(const char *name, const char *const *names, size_t count)
{
    for (size_t i = 0; i < count; i++)
        if (strcmp(name, names[i]) == 0)
            return true;
    return false;
}

static bool admit(sweep *s, const hpsk_flag *flag, failure *why)
{
    const char *name = flag_plain_name(flag);
    bool is_common = !flag_find(s->options->groups, 1, name);
    bool timed = is_common && is_among(name, shape_speed, COUNT_OF(shape_speed));
    if (flag->type == HPSK_FLAG_OUTPUT ||
        (is_common && !timed && !is_among(name, shape_results, COUNT_OF(shape_results))))
        return failure_set(why, HPSK_INVALID, "%s cannot be swept, as it is no part of a scenario",
                           flag->name);
    for (size_t i = 0; i < s->axis_count; i++)
        if (s->axes[i].flag == flag)
            return failure_set(why, HPSK_INVALID, "%s is swept twice", flag->name);
    s->timed |= timed;
    return s->axis_count < MOST_AXES ||
           failure_set(why, HPSK_INVALID, "at most %d flags may be swept", MOST_AXES);
}

static bool add_axis(sweep *s, const char *text, failure *why)
{
    const char *equals = strchr(text, '=');
    if (!equals)
        return failure_set(why, HPSK_INVALID, "it needs the form NAME=A,B,C");
    char name[256];
    size_t length = MIN((size_t)(equals - text), sizeof name - 1);
    while (length > 0 && text[length - 1] == ' ')
        length--;
    (void)snprintf(name, sizeof name, "%.*s", (int)length, text);
    const hpsk_flag *flag = flag_find(s->options->groups, OPTION_GROUPS, name);
    if (!flag)
        return failure_set(why, HPSK_INVALID, "no flag has the name '%s'%s; see --help", name,
                           *name == '-' ? ", which should have no dashes in front" : "");
    if (!admit(s, flag, why))
        return false;
    axis *a = &s->axes[s->axis_count++];
    *a = (axis){flag, json_array()};
    if (!values_read(flag, equals + 1, MOST_SCENARIOS / s->scenarios, a->texts, why))
        return false;
    s->scenarios *= json_array_size(a->texts);
    return true;
}

/* The parser has kept only the last --sweep, but has found that each has a value. */
static bool add_axes(sweep *s, int argc, char **argv, failure *why)
{
    for (int i = 1; s->options->sweep && i < argc; i++) {
        bool joined = strncmp(argv[i], "--sweep=", 8) == 0;
        if (!joined && strcmp(argv[i], "--sweep") != 0)
            continue;
        const char *text = joined ? argv[i] + 8 : argv[++i];
        failure cause = {0};
        if (!add_axis(s, text, &cause))
            return failure_set(why, cause.status, "--sweep %.80s: %.540s", text, cause.text);
    }
    return true;
}

static bool check_size(const sweep *s, failure *why)
{
    if (s->runs > MOST_RUNS)
        return failure_set(why, HPSK_INVALID,
                           "a study may have at most %d runs, and %" PRIu64
                           " combinations with %" PRIu64 " replications make %" PRIu64,
                           MOST_RUNS, s->scenarios, s->seeds, s->runs);
    for (uint64_t run = 0; run < s->runs; run += s->seeds)
        if (s->seeds - 1 > UINT64_MAX - sweep_seed(s, run))
            return failure_set(why, HPSK_INVALID,
                               "--replications would go past the greatest seed, %" PRIu64,
                               UINT64_MAX);
    return true;
}

bool sweep_read(sweep *s, const options *o, int argc, char **argv, failure *why)
{
    *s = (sweep){.options = o, .scenarios = 1, .seeds = MAX(o->replications, 1)};
    locale_t host = decimal_point_begin();
    bool read = add_axes(s, argc, argv, why);
    decimal_point_end(host);
    s->runs = s->scenarios * s->seeds;
    return read && check_size(s, why);
}

void sweep_free(sweep *s)
{
    for (size_t i = 0; i < s->axis_count; i++)
        json_decref(s->axes[i].texts);
    s->axis_count = 0;
}

uint64_t sweep_run_in_turn(const sweep *s, uint64_t turn)
{
    return s->timed ? turn % s->scenarios * s->seeds + turn / s->scenarios : turn;
}

const char *sweep_value(const sweep *s, size_t position, uint64_t run)
{
    uint64_t rest = run / s->seeds;
    for (size_t i = position + 1; i < s->axis_count; i++)
        rest /= json_array_size(s->axes[i].texts);
    const json_t *texts = s->axes[position].texts;
    return json_string_value(json_array_get(texts, rest % json_array_size(texts)));
}

const char *sweep_value_of(const sweep *s, const void *variable, uint64_t run)
{
    for (size_t i = 0; i < s->axis_count; i++)
        if (s->axes[i].flag->value == variable)
            return sweep_value(s, i, run);
    return NULL;
}

uint64_t sweep_seed(const sweep *s, uint64_t run)
{
    const uint64_t *given = &s->options->settings.seed;
    const char *swept = sweep_value_of(s, given, run);
    return (swept ? strtoull(swept, NULL, 10) : *given) + run % s->seeds;
}

run_name sweep_name_scenario(const sweep *s, uint64_t run)
{
    run_name name = {""};
    for (size_t i = 0; i < s->axis_count; i++) {
        size_t at = strlen(name.text);
        (void)snprintf(name.text + at, sizeof name.text - at, "%s%s=%s", i > 0 ? " " : "",
                       flag_plain_name(s->axes[i].flag), sweep_value(s, i, run));
    }
    return name;
}

run_name sweep_name_run(const sweep *s, uint64_t run)
{
    run_name name;
    (void)snprintf(name.text, sizeof name.text, "%.280s%sseed %" PRIu64,
                   sweep_name_scenario(s, run).text, s->axis_count > 0 ? ", " : "",
                   sweep_seed(s, run));
    return name;
}

bool sweep_blame(run_name name, failure cause, failure *why)
{
    failure_set(why, cause.status, "%s: %s", name.text, cause.text);
    why->is_fault = cause.is_fault;
    return false;
}
