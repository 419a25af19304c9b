/* What one thread's LPs have recorded in series, once it is final. */
#ifndef HPSK_KERNEL_SERIES_BINS_H
#define HPSK_KERNEL_SERIES_BINS_H

#include "kernel/series/grid.h"
#include "kernel/series/table.h"

#define RECENT_NAME_BITS 6

/* Zeroed but for the table's account, it is empty. */
typedef struct {
    series_table table;
    time_grid grid;
    size_t bin; /* of the last record; the next is likely to fall in it too */
    double bin_start, bin_end;
    series_column *recent[1 << RECENT_NAME_BITS];
} series_bins;

/* Where to keep the column of a name at this address. Another name may have taken that place, or
 * that address. */
static inline series_column **series_bins_recent(series_bins *b, const char *name)
{
    return &b->recent[(uintptr_t)name * GOLDEN_GAMMA >> (64 - RECENT_NAME_BITS)];
}

/* Goes to the bin of a time. `width` is the same in every call; if it is 0, the bins widen as time
 * goes on. */
bool series_bins_seek(series_bins *b, double width, double time, failure *why);

ALWAYS_INLINE bool series_bins_add(series_bins *b, double width, series_column *column, double time,
                                   double value, failure *why)
{
    if (!(time >= b->bin_start && time < b->bin_end) && !series_bins_seek(b, width, time, why))
        return false;
    memory_account *account = b->table.account;
    series_cell *cell = series_table_cell(&b->table, column, b->bin);
    return (cell && compact_sum_add(account, &cell->amount, value) &&
            (column->kind == SERIES_COUNT ||
             compact_sum_add_product(account, &cell->moment, value, time))) ||
           series_table_lacks_memory(&b->table, why);
}

#endif
