/* What a program says at the end of a run. */
#ifndef HPSK_CLI_SUMMARY_H
#define HPSK_CLI_SUMMARY_H

#include "cli/options.h"
#include "process_kernel/simulation.h"

#include <jansson.h>

#define LABEL "  %-20s "

static inline const char *plural(uint64_t count)
{
    return count == 1 ? "" : "s";
}

double events_per_second(const hpsk_summary *s);
const char *end_reason_name(hpsk_end_reason reason);

/* These two take over the JSON that they are given. */
json_t *summary_json(const hpsk_summary *s, const char *model, json_t *results);
void print_json_line(FILE *to, json_t *object);

/* The digest, and any output that was not kept. */
void summary_print_answer(FILE *to, const hpsk_summary *s, const options *o);

json_t *summary_of_run(const hpsk_simulation *sim);

/* `explain` is that part of the JSON, or NULL. */
void summary_print(FILE *to, const hpsk_simulation *sim, const options *o, const json_t *explain);

#endif
