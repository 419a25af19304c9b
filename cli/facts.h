/* The figures that advice rests on, read from a run's JSON. An unknown one is NAN, so that no
 * comparison with it holds. */
#ifndef HPSK_CLI_FACTS_H
#define HPSK_CLI_FACTS_H

#include <jansson.h>
#include <stdbool.h>

typedef struct {
    double ranks, threads, threads_used, run_seconds;
    double events_processed, events_rolled_back;
    double cpus, threads_on_cpus, cpu_wait_share;
    double least_busy_share, most_busy_share, network_seconds;
    bool sequential;

    /* The rest comes with --explain. */
    bool explained;
    double path_events, parallelism, greatest_speedup, handler_seconds;
    double lookahead, least_delay, events_in_lookahead, events_in_least_delay;
    double lps, events, scattered_events; /* the events are those since any checkpoint */
    double rival_events;                  /* the most of any busy LP but `path_lp` */
    double observing_seconds;
    const json_t *set_by;
    const json_t *path_lp, *slow_path_type, *busiest_lp, *rollbacks; /* the first rows, or NULL */
} facts;

facts facts_of(const json_t *summary);

double fact_number(const json_t *object, const char *key);

/* An empty text if there is none. */
const char *fact_text(const json_t *object, const char *key);

#endif
