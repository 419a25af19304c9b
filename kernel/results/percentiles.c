/* An LP keeps only the bins that are in use, and doubles their width when it has no room for one
 * more (as in UDDSketch: Epicoco and others, 2020). A report turns each bin into a clump at its
 * middle. Merging only adds the counts of equal clumps, so its order cannot matter, and it adds no
 * error. Checkpoints hold both forms, so the constants here are fixed. */
#include "kernel/results/percentiles.h"

#include "kernel/random.h"
#include "kernel/results/warmup.h"

#include <string.h>

#define BIN_WIDTH 0.0096     /* of the finest bins, in natural logarithms */
#define BIN_OF_ONE (1 << 17) /* a bin's number has the sign of its values, and is 0 for zero */
#define BIN_LIMIT (1 << 18)
#define COUNT_BITS 45
#define MOST_COARSENESS 10 /* at which every double has room */

/* The words of `opaque`. From FIRST_BIN on, in rising order, each is a bin's number and count. */
enum { USED, COARSENESS, FIRST_BIN };
#define CAPACITY (COUNT_OF(((hpsk_percentiles *)0)->opaque) - FIRST_BIN)

static int64_t finest_bin(double value)
{
    double size = fabs(value);
    if (size == 0)
        return 0;
    int64_t bin = BIN_LIMIT - 1;
    if (size < INFINITY) {
        double logarithm = isnormal(size) ? portable_log(size) : hpsk_log(size);
        bin = (int64_t)(logarithm / BIN_WIDTH + BIN_OF_ONE);
    }
    return value < 0 ? -bin : bin;
}

/* A wide bin has the number of the finest in it that is nearest to zero. */
static int64_t widened(int64_t bin, uint64_t coarseness)
{
    return bin < 0 ? -(-bin >> coarseness << coarseness) : bin >> coarseness << coarseness;
}

/* Keys count in halves of the finest bin. */
static int64_t middle_key(int64_t bin, uint64_t coarseness)
{
    return 2 * bin + ((bin > 0) - (bin < 0)) * ((int64_t)1 << coarseness);
}

static double key_value(int64_t key)
{
    double size = hpsk_exp((fabs((double)key) / 2 - BIN_OF_ONE) * BIN_WIDTH);
    return key == 0 ? 0 : key < 0 ? -size : size;
}

static uint64_t empty_word(int64_t bin)
{
    return (uint64_t)(bin + BIN_LIMIT) << COUNT_BITS;
}

static int64_t word_bin(uint64_t word)
{
    return (int64_t)(word >> COUNT_BITS) - BIN_LIMIT;
}

static uint64_t word_count(uint64_t word)
{
    return word & (((uint64_t)1 << COUNT_BITS) - 1);
}

clump clump_of(double value)
{
    return (clump){middle_key(finest_bin(value), 0), 1};
}

size_t percentiles_clumps(const hpsk_percentiles *p)
{
    return MIN(p->opaque[USED], CAPACITY);
}

uint64_t percentiles_coarseness(const hpsk_percentiles *p)
{
    return MIN(p->opaque[COARSENESS], MOST_COARSENESS);
}

clump percentiles_clump(const hpsk_percentiles *p, size_t index)
{
    uint64_t word = p->opaque[FIRST_BIN + index];
    return (clump){middle_key(word_bin(word), percentiles_coarseness(p)), word_count(word)};
}

static void coarsen(hpsk_percentiles *p)
{
    uint64_t *words = p->opaque + FIRST_BIN;
    size_t kept = 0;
    p->opaque[COARSENESS]++;
    for (size_t i = 0; i < CAPACITY; i++) {
        uint64_t word = words[i];
        int64_t bin = widened(word_bin(word), percentiles_coarseness(p));
        words[i] = 0;
        if (kept == 0 || word_bin(words[kept - 1]) != bin)
            words[kept++] = empty_word(bin);
        words[kept - 1] += word_count(word);
    }
    p->opaque[USED] = kept;
}

/* Returns false if the bin is new and there is no room for it. */
static bool count_in(hpsk_percentiles *p, int64_t bin)
{
    uint64_t *words = p->opaque + FIRST_BIN;
    size_t used = percentiles_clumps(p);
    size_t at = 0;
    for (size_t step = 256; step > 0; step /= 2)
        at += at + step <= used && words[at + step - 1] < empty_word(bin) ? step : 0;
    if (at == used || word_bin(words[at]) != bin) {
        if (used == CAPACITY)
            return false;
        memmove(words + at + 1, words + at, (used - at) * sizeof *words);
        words[at] = empty_word(bin);
        p->opaque[USED]++;
    }
    words[at]++;
    return true;
}

_Static_assert(CAPACITY < 2 * 256, "the search in count_in reaches every bin");

void hpsk_percentiles_add(hpsk_percentiles *percentiles, double value)
{
    if (warmup_hides_observation())
        return;
    value = observed(value);
    hpsk_tally_add(&percentiles->tally, value);
    int64_t bin = finest_bin(value);
    while (!count_in(percentiles, widened(bin, percentiles_coarseness(percentiles))))
        coarsen(percentiles);
}

typedef clump clump_reader(const void *source, size_t index);

static double estimate(hpsk_tally all, double percent, clump_reader *read, const void *source,
                       size_t clumps)
{
    if (all.count == 0 || !(percent >= 0 && percent <= 100))
        return NAN;
    /* 99.9% of 1,000 is the 999th, however the product rounds. */
    double rank = ceil(percent / 100 * (double)all.count * (1 - 0x1p-50));
    if (rank <= 1)
        return all.min;
    uint64_t seen = 0;
    for (size_t i = 0; i < clumps && rank < (double)all.count; i++) {
        clump next = read(source, i);
        seen += next.count;
        if ((double)seen >= rank) {
            double value = key_value(next.key);
            return MAX(all.min, MIN(value, all.max));
        }
    }
    return all.max;
}

static clump read_own(const void *percentiles, size_t index)
{
    return percentiles_clump(percentiles, index);
}

static clump read_merged(const void *list, size_t index)
{
    return ((const clump_list *)list)->items[index];
}

double hpsk_percentiles_at(const hpsk_percentiles *percentiles, double percent)
{
    return estimate(percentiles->tally, percent, read_own, percentiles,
                    percentiles_clumps(percentiles));
}

double result_percentile(const result *r, double percent)
{
    hpsk_tally all = {.count = r->count, .min = r->min, .max = r->max};
    return estimate(all, percent, read_merged, result_clumps(r), result_clumps(r)->count);
}

/* From a bin's lower edge to its middle, rounded up to a thousandth. */
static double error_bound(uint64_t coarseness)
{
    double width = BIN_WIDTH * (double)(1 << MIN(coarseness, MOST_COARSENESS));
    return ceil((hpsk_exp(width / 2) - 1) * 1000) / 1000;
}

double hpsk_percentiles_relative_error(const hpsk_percentiles *percentiles)
{
    return error_bound(percentiles_coarseness(percentiles));
}

double result_percentile_error(const result *r)
{
    return error_bound(result_clumps(r)->coarseness);
}
