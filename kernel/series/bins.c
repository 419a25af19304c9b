#include "kernel/series/bins.h"

#include <float.h>

static bool widen(series_bins *b, time_grid wider)
{
    for (size_t i = 0; i < b->table.columns.count; i++) {
        series_column *column = b->table.columns.items[i];
        series_cell *cells = column->cells.items;
        size_t last = 0;
        for (size_t bin = 1; bin < column->cells.count; bin++) {
            last = grid_bin(wider, grid_edge(b->grid, bin));
            if (!series_cell_move(b->table.account, &cells[bin], &cells[last]))
                return false;
        }
        column->cells.count = MIN(column->cells.count, last + 1);
    }
    b->grid = wider;
    return true;
}

bool series_bins_seek(series_bins *b, double width, double time, failure *why)
{
    bool outgrown = width == 0 && time > AUTOMATIC_BINS * b->grid.numerator;
    if ((b->grid.numerator == 0 || outgrown) && !widen(b, grid_make(width, MAX(time, DBL_MIN))))
        return series_table_lacks_memory(&b->table, why);
    size_t bin = grid_bin(b->grid, time);
    if (bin >= HPSK_MAX_SERIES_BINS && !grid_reaches(width, time, HPSK_FAILED, why))
        return false;
    b->bin = bin;
    b->bin_start = grid_edge(b->grid, bin);
    b->bin_end = grid_edge(b->grid, bin + 1);
    return true;
}
