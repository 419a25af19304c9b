/* Series merged into rows, each of which lasts from its own start to the next one's. */
#ifndef HPSK_PROCESS_KERNEL_SERIES_SHEET_H
#define HPSK_PROCESS_KERNEL_SERIES_SHEET_H

#include "kernel/series/grid.h"
#include "kernel/series/table.h"

typedef struct {
    series_table table; /* with a cell for each row */
    double origin;      /* the end of the warm-up, from which the times here count */
    ARRAY_OF(double) starts;
    double end;        /* of the last row, which may be its start too */
    double width;      /* of a whole row */
    bool uneven;       /* a checkpoint's bins did not fit that width */
    bool lacks_levels; /* it starts from a checkpoint that had no series */
} series_sheet;

/* The row that holds a time, or the first. */
size_t sheet_row(const series_sheet *s, double time);

/* Adds to the sums of a column's cell. */
bool sheet_add(series_sheet *s, series_column *column, size_t row, double amount, double moment,
               failure *why);

/* Puts the columns in the order of their names, and drops a last row that has no length or count.
 */
void sheet_tidy(series_sheet *s);

/* One column's values, read in order. Zeroed but for the first two fields, it is at the start. */
typedef struct {
    const series_sheet *sheet;
    const series_column *column;
    size_t row;
    exact_sum level;
} sheet_reader;

/* The count, or the mean level, over the next `rows` rows or all that are left. NaN if unknown. */
double sheet_read(sheet_reader *r, size_t rows);

void sheet_destroy(series_sheet *s);

#endif
