#include "cli/facts.h"

#include <math.h>
#include <string.h>

double fact_number(const json_t *object, const char *key)
{
    const json_t *value = json_object_get(object, key);
    return json_is_number(value) ? json_number_value(value) : NAN;
}

const char *fact_text(const json_t *object, const char *key)
{
    const char *text = json_string_value(json_object_get(object, key));
    return text ? text : "";
}

static const json_t *first_row(const json_t *object, const char *key)
{
    return json_array_get(json_object_get(object, key), 0);
}

static double column_sum(const json_t *rows, const char *key)
{
    double sum = rows ? 0 : NAN;
    for (size_t i = 0; i < json_array_size(rows); i++)
        sum += fact_number(json_array_get(rows, i), key);
    return sum;
}

static double most_events_but(const json_t *lps, const json_t *excepted)
{
    double most = NAN;
    for (size_t i = 0; i < json_array_size(lps); i++) {
        const json_t *lp = json_array_get(lps, i);
        if (fact_number(lp, "lp") != fact_number(excepted, "lp"))
            most = fmax(most, fact_number(lp, "events"));
    }
    return most;
}

facts facts_of(const json_t *summary)
{
    const json_t *explain = json_object_get(summary, "explain");
    const json_t *lookahead = json_object_get(explain, "lookahead");
    const json_t *run = json_object_get(explain, "run");
    const json_t *types = json_object_get(run, "types");
    const json_t *path_lp = first_row(json_object_get(explain, "path_by_events"), "lps");
    return (facts){.ranks = fact_number(summary, "ranks"),
                   .threads = fact_number(summary, "threads"),
                   .threads_used = fact_number(summary, "threads_used"),
                   .run_seconds = fact_number(summary, "run_seconds"),
                   .events_processed = fact_number(summary, "events_processed"),
                   .events_rolled_back = fact_number(summary, "events_rolled_back"),
                   .cpus = fact_number(run, "cpus"),
                   .threads_on_cpus = fact_number(run, "threads_on_cpus"),
                   .cpu_wait_share = fact_number(run, "cpu_wait_share"),
                   .least_busy_share = fact_number(run, "least_busy_share"),
                   .most_busy_share = fact_number(run, "most_busy_share"),
                   .network_seconds = fact_number(run, "network_seconds"),
                   .sequential = strcmp(fact_text(summary, "sync"), "sequential") == 0,
                   .explained = types != NULL,
                   .path_events = fact_number(explain, "critical_path_events"),
                   .parallelism = fact_number(explain, "parallelism"),
                   .greatest_speedup = fact_number(explain, "greatest_speedup"),
                   .handler_seconds = fact_number(explain, "handler_seconds"),
                   .lookahead = fact_number(lookahead, "value"),
                   .least_delay = fact_number(lookahead, "least_delay"),
                   .events_in_lookahead = fact_number(lookahead, "events"),
                   .events_in_least_delay = fact_number(lookahead, "events_in_least_delay"),
                   .lps = column_sum(types, "lps"),
                   .events = column_sum(types, "events"),
                   .scattered_events = fact_number(run, "events_at_scattered_lps"),
                   .rival_events = most_events_but(json_object_get(run, "busiest_lps"), path_lp),
                   .observing_seconds = fact_number(json_object_get(run, "seconds"), "observing"),
                   .set_by = json_object_get(lookahead, "set_by"),
                   .path_lp = path_lp,
                   .slow_path_type = first_row(json_object_get(explain, "path_by_time"), "types"),
                   .busiest_lp = first_row(run, "busiest_lps"),
                   .rollbacks = first_row(run, "rollbacks")};
}
