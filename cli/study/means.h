/* The results of some runs together. Add them in the order of their numbers, and no layout changes
 * a bit of a mean. */
#ifndef HPSK_CLI_STUDY_MEANS_H
#define HPSK_CLI_STUDY_MEANS_H

#include "cli/study/record.h"
#include "kernel/results/exact_sum.h"

/* One number among the results, however deep it lies. */
typedef struct {
    char *name;       /* its keys and positions, joined by points */
    bool adds_up;     /* as a count or a sum does, so it is 0 in a run that does not report it */
    uint64_t reports; /* how many runs did, if only as null */
    hpsk_tally tally;
    exact_sum sum;
    double mean, half_width; /* NaN if too few runs gave a number */
} figure;

/* NaN is a report with no number. */
void figure_add(figure *f, double value);

/* Sets their means and intervals, once all the runs are added. */
void figures_estimate(figure *figures, size_t count, uint64_t runs);

/* Zeroed, it has no runs. */
typedef struct {
    uint64_t count;
    hpsk_summary total;
    json_t *shape; /* as the results, with an index into `figures` in place of each number */
    figure *figures;
    size_t figure_count, figure_room;
} means;

/* Fails if the run's results do not fit those before. */
bool means_add(means *m, const record *r, failure *why);

/* Estimates each of `plus` less its partner in `minus`. `m` starts with no runs. */
bool means_of_differences(means *m, record *const *plus, record *const *minus, uint64_t pairs);

void means_free(means *m);

/* Visits the figures in their order, each with its value in `results`, or NULL. */
typedef void figure_visitor(const figure *f, const json_t *value, void *data);
void means_each(const means *m, const json_t *results, figure_visitor *visit, void *data);

/* The shape of the results, with what `make` returns in place of each number. */
json_t *means_json(const means *m, json_t *(*make)(const figure *f));

#endif
