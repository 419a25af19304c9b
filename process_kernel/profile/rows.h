/* Arrays of JSON objects, as the tables of a run's account. */
#ifndef HPSK_PROCESS_KERNEL_PROFILE_ROWS_H
#define HPSK_PROCESS_KERNEL_PROFILE_ROWS_H

#include "process_kernel/results_json.h"

/* 0 if there is no such number. */
static inline double row_number(const json_t *row, const char *key)
{
    return json_number_value(json_object_get(row, key));
}

/* Adds each number of `more` to that of the same name, if `sum` has one, or else copies it. */
void row_add(json_t *sum, json_t *more);

/* The rows that have the greatest numbers under `key`, largest first. */
typedef struct {
    json_t *rows;
    const char *key;
    size_t most;
    double floor; /* a row needs more than this to get in */
} ranking;

/* Takes over the row. */
void ranking_add(ranking *r, json_t *row);

#endif
