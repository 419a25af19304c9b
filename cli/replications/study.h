/* The replications' results together. They are taken in the order of their seeds, so no layout
 * changes a bit of a mean. */
#ifndef HPSK_CLI_REPLICATIONS_STUDY_H
#define HPSK_CLI_REPLICATIONS_STUDY_H

#include "cli/replications/record.h"
#include "kernel/results/exact_sum.h"

#include <jansson.h>

/* One number among the results, however deep it lies. */
typedef struct {
    char *name; /* its keys and positions, joined by points */
    hpsk_tally tally;
    exact_sum sum;
    double mean, half_width; /* NaN if too few replications gave a number */
} figure;

typedef struct {
    const record **records; /* by number */
    uint64_t count;         /* of those up to the first that is missing */
    uint64_t first_seed;
    hpsk_summary total;
    json_t *shape; /* as the results, with an index into `figures` in place of each number */
    figure *figures;
    size_t figure_count, figure_room;
} study;

/* `bytes` holds whole records in any order, and must outlive the study. After a failure, the study
 * has the replications before it. */
bool study_make(study *s, const char *bytes, size_t size, uint64_t wanted, uint64_t first_seed,
                failure *why);
void study_free(study *s);

/* Visits the figures in their order, each with its value in `results`, or NULL. */
typedef void figure_visitor(const figure *f, const json_t *value, void *data);
void study_each(const study *s, const json_t *results, figure_visitor *visit, void *data);

/* The shape of the results, with what `make` returns in place of each number. */
json_t *study_json(const study *s, json_t *(*make)(const figure *f));

#endif
