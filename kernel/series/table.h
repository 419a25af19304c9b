/* Time series by name, each with a cell for every bin. Cells only add up, so neither the order of
 * records nor the merging of bins changes a bit. */
#ifndef HPSK_KERNEL_SERIES_TABLE_H
#define HPSK_KERNEL_SERIES_TABLE_H

#include "kernel/failure.h"
#include "kernel/memory/id_table.h"
#include "kernel/results/compact_sum.h"

typedef enum { SERIES_COUNT, SERIES_LEVEL } series_kind; /* checkpoints hold these numbers */

typedef struct {
    compact_sum amount; /* of what was counted, or of a level's changes */
    compact_sum moment; /* of each change times its time */
} series_cell;

typedef struct {
    ARRAY_OF(series_cell) cells; /* up to the last bin that has a record */
    series_kind kind;
    size_t name_length;
    char name[HPSK_MAX_SERIES_NAME + 1];
} series_column;

typedef struct {
    memory_account *account;
    id_table by_name;
    ARRAY_OF(series_column *) columns;
} series_table;

/* The column of this name, made if new. NULL with `why` set, in words that no layout changes. */
series_column *series_table_column(series_table *t, const char *name, size_t length,
                                   series_kind kind, failure *why);

/* Gives a column more cells. Returns false without memory. */
bool series_table_extend(series_table *t, series_column *column, size_t count);

/* NULL without memory. */
static inline series_cell *series_table_cell(series_table *t, series_column *column, size_t bin)
{
    return bin < column->cells.count || series_table_extend(t, column, bin + 1)
               ? &column->cells.items[bin]
               : NULL;
}

/* Adds one cell to another, and empties it. Returns false without memory. */
bool series_cell_move(memory_account *account, series_cell *from, series_cell *to);

/* Sets `why`, and returns false. */
bool series_table_lacks_memory(const series_table *t, failure *why);

void series_table_destroy(series_table *t);

#endif
