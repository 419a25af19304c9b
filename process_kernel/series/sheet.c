#include "process_kernel/series/sheet.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

size_t sheet_row(const series_sheet *s, double time)
{
    size_t low = 0;
    for (size_t high = s->starts.count; high - low > 1;) {
        size_t middle = (low + high) / 2;
        if (s->starts.items[middle] <= time)
            low = middle;
        else
            high = middle;
    }
    return low;
}

bool sheet_add(series_sheet *s, series_column *column, size_t row, double amount, double moment,
               failure *why)
{
    series_cell *cell = series_table_cell(&s->table, column, row);
    return (cell && compact_sum_add(s->table.account, &cell->amount, amount) &&
            compact_sum_add(s->table.account, &cell->moment, moment)) ||
           series_table_lacks_memory(&s->table, why);
}

static int by_name(const void *a, const void *b)
{
    return strcmp((*(series_column *const *)a)->name, (*(series_column *const *)b)->name);
}

static bool counts_in(const series_sheet *s, size_t row)
{
    for (size_t i = 0; i < s->table.columns.count; i++) {
        sheet_reader r = {s, s->table.columns.items[i], row};
        if (r.column->kind == SERIES_COUNT && sheet_read(&r, 1) != 0)
            return true;
    }
    return false;
}

void sheet_tidy(series_sheet *s)
{
    if (s->table.columns.count > 0)
        qsort((void *)s->table.columns.items, s->table.columns.count, sizeof(series_column *),
              by_name);
    size_t last = s->starts.count - 1;
    if (last > 0 && s->starts.items[last] == s->end && !counts_in(s, last))
        s->starts.count--;
}

static void add_multiple(exact_sum *total, const exact_sum *sum, double factor)
{
    double terms[EXACT_SUM_TERMS];
    for (size_t i = exact_sum_terms(sum, terms); i-- > 0;)
        exact_sum_add_product(total, terms[i], factor);
}

/* The remainder mends the rounding, so that a constant level is its own mean. */
static double mean_over(exact_sum *area, double from, double to)
{
    double mean = exact_sum_value(area) / (to - from);
    exact_sum_add_product(area, -mean, to);
    exact_sum_add_product(area, mean, from);
    return mean + exact_sum_value(area) / (to - from);
}

/* By parts, the area under a level is the rise of level times time, less its changes' moments. */
double sheet_read(sheet_reader *r, size_t rows)
{
    const series_sheet *s = r->sheet;
    bool is_level = r->column->kind == SERIES_LEVEL;
    size_t first = r->row;
    r->row = MIN(first + rows, s->starts.count);
    double from = s->starts.items[first];
    double to = r->row < s->starts.count ? s->starts.items[r->row] : s->end;
    exact_sum total = {0};
    if (is_level)
        add_multiple(&total, &r->level, -from);
    for (size_t row = first; row < MIN(r->row, r->column->cells.count); row++) {
        const series_cell *cell = &r->column->cells.items[row];
        compact_sum_add_to(&cell->amount, 1, is_level ? &r->level : &total);
        compact_sum_add_to(&cell->moment, -1, &total);
    }
    if (!is_level)
        return exact_sum_value(&total);
    if (s->lacks_levels)
        return NAN;
    add_multiple(&total, &r->level, to);
    return to > from ? mean_over(&total, from, to) : exact_sum_value(&r->level);
}

void sheet_destroy(series_sheet *s)
{
    series_table_destroy(&s->table);
    ARRAY_RELEASE(s->table.account, s->starts);
}
