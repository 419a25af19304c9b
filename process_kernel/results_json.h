/* Merged results as JSON. */
#ifndef HPSK_PROCESS_KERNEL_RESULTS_JSON_H
#define HPSK_PROCESS_KERNEL_RESULTS_JSON_H

#include "kernel/failure.h"
#include "kernel/results/results.h"

#include <jansson.h>

/* One object, sorted by name, for free(). NULL if a name was reported in two ways. */
char *results_to_json(const results *merged, failure *why);

/* A JSON string of any bytes: those that are not UTF-8 are read as Latin-1. */
json_t *json_text(const char *text);

/* A JSON number, or null if it is not finite. */
json_t *json_number(double value);

json_t *json_count(uint64_t count);

/* A number; or for a created LP, whose id few readers' numbers could hold, its digits as a string.
 */
json_t *json_lp(hpsk_id id);

/* An LP's name, or null if it has none; and a type's. */
json_t *lp_name_json(const hpsk_model *model, hpsk_id id);
json_t *type_json(const hpsk_model *model, uint64_t type);

/* As hpsk_result_number, from that text when parsed. */
double results_number(const json_t *all, const char *name, const char *field);

#endif
