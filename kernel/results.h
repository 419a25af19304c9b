/* What LPs report, merged by name. */
#ifndef HPSK_KERNEL_RESULTS_H
#define HPSK_KERNEL_RESULTS_H

#include "kernel/exact_sum.h"
#include "kernel/id_table.h"

typedef enum {
    RESULT_COUNT,
    RESULT_SUM,
    RESULT_TALLY,
    RESULT_LEVEL,
    RESULT_HISTOGRAM,
    RESULT_CONFLICT /* one name was reported in two ways */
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

typedef struct {
    memory_account *account;
    id_table by_name;
    ARRAY_OF(result *) all;
} results;

/* Adds another thread's or rank's result. Returns false if the system refuses the memory. */
bool results_merge(results *into, const result *other);

void results_destroy(results *r);

#endif
