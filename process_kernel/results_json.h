/* Merged results as JSON. */
#ifndef HPSK_PROCESS_KERNEL_RESULTS_JSON_H
#define HPSK_PROCESS_KERNEL_RESULTS_JSON_H

#include "kernel/failure.h"
#include "kernel/results/results.h"

#include <jansson.h>

/* One object, sorted by name, for free(). NULL if a name was reported in two ways. */
char *results_to_json(results *merged, failure *why);

/* A JSON string of any bytes: those that are not UTF-8 are read as Latin-1. */
json_t *json_text(const char *text);

/* A JSON number, or null if it is not finite. */
json_t *json_number(double value);

json_t *json_count(uint64_t count);

/* As hpsk_result_number, from that text when parsed. */
double results_number(const json_t *all, const char *name, const char *field);

#endif
