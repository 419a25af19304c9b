/* What LPs report, merged by name. */
#ifndef HPSK_KERNEL_RESULTS_RESULTS_H
#define HPSK_KERNEL_RESULTS_RESULTS_H

#include "kernel/memory/id_table.h"
#include "kernel/results/exact_sum.h"

typedef enum {
    RESULT_COUNT,
    RESULT_SUM,
    RESULT_TALLY,
    RESULT_LEVEL,
    RESULT_HISTOGRAM,
    RESULT_CONFLICT,   /* one name was reported in two ways */
    RESULT_PERCENTILES /* checkpoints hold these numbers, so new kinds go last */
} result_kind;

/* Flat, so that it can be copied to another rank: the histogram's counts follow, then the name. */
typedef struct {
    uint64_t size; /* of the whole, a multiple of 8 */
    uint64_t kind;
    uint64_t count;
    double min, max; /* of a tally's values or of levels' means; a histogram's range */
    exact_sum sum, squares;
    uint64_t bin_count; /* the two for outliers included */
    uint64_t bins[];
} result;

static inline const char *result_name(const result *r)
{
    return (const char *)(r->bins + r->bin_count);
}

/* Observations that count as one value. Keys rise with the values: see percentiles.c. */
typedef struct {
    int64_t key;
    uint64_t count;
} clump;

/* What a result of percentiles has in place of a histogram's counts. It grows as needed. */
typedef struct {
    uint64_t coarseness; /* the greatest of all that were reported */
    uint64_t count;
    clump items[]; /* by key */
} clump_list;

#define CLUMP_LIST_BINS(clumps) ((sizeof(clump_list) + (clumps) * sizeof(clump)) / sizeof(uint64_t))

static inline clump_list *result_clumps(const result *r)
{
    return (clump_list *)r->bins;
}

/* Whether a result from a file holds as many clumps as it says. */
static inline bool result_clumps_fit(const result *r)
{
    return r->kind != RESULT_PERCENTILES ||
           (r->bin_count >= CLUMP_LIST_BINS(0) && result_clumps(r)->count < r->bin_count &&
            CLUMP_LIST_BINS(result_clumps(r)->count) <= r->bin_count);
}

typedef struct {
    memory_account *account;
    id_table by_name; /* leads to a place in `all` */
    ARRAY_OF(result *) all;
} results;

/* The result of this name, made if new, and marked as a conflict if it has another form. NULL
 * without memory. */
result *results_find(results *r, const char *name, result_kind kind, size_t bins);

void result_widen(result *r, double min, double max);
void result_add_bins(result *r, double low, double high, const uint64_t *counts);

/* Adds to a result of percentiles, and returns it, for it may have moved. NULL without memory. */
result *results_add_clump(results *owner, result *r, clump added, uint64_t coarseness);

/* Adds another thread's or rank's result. Returns false if the system refuses the memory. */
bool results_merge(results *into, const result *other);

void results_destroy(results *r);

/* All that one thread's LPs have reported. */
typedef struct {
    results merged;
    bool kept_by_lp; /* while a history records, so that an edit can take an LP's reports back */
    id_table by_lp;
} reports;

/* Where an LP's reports go; NULL without memory. */
results *reports_for(reports *r, uint64_t id);

void reports_forget(reports *r, uint64_t id);

/* Adds each LP's own results to the merged ones, where later reports go too. */
void reports_merge(reports *r);

void reports_destroy(reports *r);

#endif
