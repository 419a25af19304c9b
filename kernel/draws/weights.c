/* Draws of an index. A table uses Walker's alias method: columns of equal height, each shared by at
 * most two indices. Running totals are searched. */
#include "kernel/context.h"

#include <stdlib.h>

#define SHORT_LIST 8        /* of totals, which is counted through with no branch */
#define TOTAL_ROUNDING 1e-6 /* by which a sum of chances may pass 1 */

typedef struct {
    double own; /* the share that goes to the column's own index */
    size_t alias;
} column;

struct hpsk_weights {
    size_t count;
    column columns[];
};

/* Scales the weights to a mean of 1. What rounding leaves unfilled goes to the heaviest, so that
 * a weight of 0 is never drawn. */
static void pour(hpsk_weights *table, const double *weights, size_t heaviest)
{
    exact_sum sum = {0};
    for (size_t i = 0; i < table->count; i++)
        exact_sum_add(&sum, weights[i] / weights[heaviest]);
    double scale = (double)table->count / exact_sum_value(&sum);
    for (size_t i = 0; i < table->count; i++)
        table->columns[i] = (column){weights[i] / weights[heaviest] * scale, heaviest};
}

/* Tops up each short column from a tall one, which may then be short itself. */
static void level(column *columns, size_t count)
{
    size_t tall = 0;
    for (size_t i = 0; i < count; i++)
        for (size_t next = i; next <= i && columns[next].own < 1;) {
            while (tall < count && columns[tall].own < 1)
                tall++;
            if (tall == count)
                return;
            columns[next].alias = tall;
            columns[tall].own -= 1 - columns[next].own;
            next = tall;
        }
}

const char *hpsk_weights_create(const double *weights, size_t count, hpsk_weights **table)
{
    *table = NULL;
    if (!weights || count == 0)
        return "a table of weights needs at least one weight";
    if (count > UINT32_MAX)
        return "a table of weights holds at most 4294967295";
    size_t heaviest = 0;
    for (size_t i = 0; i < count; i++) {
        if (!(weights[i] >= 0 && weights[i] < INFINITY))
            return "a weight is negative or not finite";
        heaviest = weights[i] > weights[heaviest] ? i : heaviest;
    }
    if (weights[heaviest] == 0)
        return "all the weights are 0";
    if (!(*table = malloc(sizeof **table + count * sizeof(column))))
        return "out of memory for a table of weights";
    (*table)->count = count;
    pour(*table, weights, heaviest);
    level((*table)->columns, count);
    return NULL;
}

void hpsk_weights_destroy(hpsk_weights *table)
{
    free(table);
}

size_t hpsk_weighted(hpsk_lp *lp, const hpsk_weights *table)
{
    if (!table) {
        context_fail(lp, "hpsk_weighted needs a table from hpsk_weights_create, not NULL");
        return 0;
    }
    size_t index = hpsk_integer(lp, table->count);
    return hpsk_uniform(lp) < table->columns[index].own ? index : table->columns[index].alias;
}

static double total_at(const double *totals, size_t index, size_t stride)
{
    double total;
    memcpy(&total, (const char *)totals + index * stride, sizeof total);
    return total;
}

size_t hpsk_pick(hpsk_lp *lp, const double *totals, size_t count, size_t stride)
{
    if (count > 0 && (!totals || stride < sizeof *totals)) {
        context_fail(lp, "hpsk_pick needs running totals, and the distance between two in bytes");
        return count;
    }
    double last = count > 0 ? total_at(totals, count - 1, stride) : 0;
    if (!(last >= 0 && last <= 1 + TOTAL_ROUNDING)) {
        context_fail(lp, "hpsk_pick needs running totals that end between 0 and 1, not at %.15g",
                     last);
        return count;
    }
    double draw = hpsk_uniform(lp);
    size_t first = 0;
    while (count > SHORT_LIST) {
        size_t half = count / 2;
        first += total_at(totals, first + half - 1, stride) <= draw ? half : 0;
        count -= half;
    }
    size_t passed = first;
    for (size_t i = first; i < first + count; i++)
        passed += total_at(totals, i, stride) <= draw;
    return passed;
}
