/* Series as bytes, for a checkpoint or on their way to a sheet. These structs are part of the
 * checkpoint format. */
#ifndef HPSK_PROCESS_KERNEL_SERIES_PACKING_H
#define HPSK_PROCESS_KERNEL_SERIES_PACKING_H

#include "process_kernel/series/sheet.h"

/* Followed by the start of each row, and then by the columns. */
typedef struct {
    double given_width; /* 0 if it was automatic */
    double end;
    uint64_t lacks_levels, rows;
} packed_heading;

/* Followed by its terms. */
typedef struct {
    char name[104];
    uint64_t kind, terms;
} packed_column;

/* Something to add to the cell that holds `time`. */
typedef struct {
    double time, amount, moment;
} packed_term;

/* These two add to `bytes`, and return false without memory. The table's cells start at `starts`,
 * or at the grid's edges if that is NULL. */
bool pack_rows(const series_sheet *s, double given_width, byte_array *bytes);
bool pack_columns(const series_table *t, const double *starts, time_grid grid, byte_array *bytes);

/* Adds packed columns to a sheet, in the row `least_row` or later. */
bool unpack_columns(series_sheet *s, const unsigned char *bytes, size_t size, size_t least_row,
                    failure *why);

/* A heading, rows and columns from a checkpoint. The bytes are aligned to 8. */
typedef struct {
    const packed_heading *heading; /* NULL if there are none */
    const double *starts;
    const unsigned char *columns;
    size_t columns_size;
} packed_series;

/* Whether the bytes are well formed, and end no later than `time`. */
bool packed_series_open(packed_series *p, const void *bytes, size_t size, double time);

/* Makes all of them part of a warm-up, by changing the bytes that they were opened from. */
void packed_series_forget(const packed_series *p, void *bytes);

#endif
