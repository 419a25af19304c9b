#include "process_kernel/series/packing.h"

#include <math.h>
#include <string.h>

_Static_assert(HPSK_MAX_SERIES_NAME < sizeof((packed_column){0}.name), "a name fits, with its end");

static bool append(memory_account *account, byte_array *bytes, const void *data, size_t size)
{
    if (!ARRAY_TRY_RESERVE(account, *bytes, bytes->count + size))
        return false;
    memcpy(bytes->items + bytes->count, data, size);
    bytes->count += size;
    return true;
}

bool pack_rows(const series_sheet *s, double given_width, byte_array *bytes)
{
    packed_heading heading = {given_width, s->end, s->lacks_levels, s->starts.count};
    return append(s->table.account, bytes, &heading, sizeof heading) &&
           append(s->table.account, bytes, s->starts.items, s->starts.count * sizeof(double));
}

static bool pack_cell(memory_account *account, const series_cell *cell, double time,
                      byte_array *bytes)
{
    double amounts[COMPACT_SUM_TERMS];
    double moments[COMPACT_SUM_TERMS];
    size_t amount_count = compact_sum_terms(&cell->amount, amounts);
    size_t moment_count = compact_sum_terms(&cell->moment, moments);
    for (size_t i = 0; i < MAX(amount_count, moment_count); i++) {
        packed_term term = {time, i < amount_count ? amounts[i] : 0,
                            i < moment_count ? moments[i] : 0};
        if (!append(account, bytes, &term, sizeof term))
            return false;
    }
    return true;
}

bool pack_columns(const series_table *t, const double *starts, time_grid grid, byte_array *bytes)
{
    for (size_t i = 0; i < t->columns.count; i++) {
        const series_column *column = t->columns.items[i];
        packed_column head = {.kind = column->kind};
        memcpy(head.name, column->name, column->name_length);
        size_t place = bytes->count;
        if (!append(t->account, bytes, &head, sizeof head))
            return false;
        for (size_t bin = 0; bin < column->cells.count; bin++)
            if (!pack_cell(t->account, &column->cells.items[bin],
                           starts ? starts[bin] : grid_edge(grid, bin), bytes))
                return false;
        head.terms = (bytes->count - place - sizeof head) / sizeof(packed_term);
        memcpy(bytes->items + place, &head, sizeof head);
    }
    return true;
}

bool unpack_columns(series_sheet *s, const unsigned char *bytes, size_t size, size_t least_row,
                    failure *why)
{
    for (size_t at = 0; at < size;) {
        const packed_column *head = (const packed_column *)(bytes + at);
        const packed_term *terms = (const packed_term *)(head + 1);
        series_column *column = series_table_column(&s->table, head->name, strlen(head->name),
                                                    (series_kind)head->kind, why);
        if (!column)
            return false;
        for (const packed_term *term = terms; term < terms + head->terms; term++) {
            size_t row = sheet_row(s, term->time);
            if (!sheet_add(s, column, MAX(row, least_row), term->amount, term->moment, why))
                return false;
        }
        at += sizeof *head + head->terms * sizeof *terms;
    }
    return true;
}

static bool rows_are_sound(const packed_series *p, double time)
{
    const packed_heading *h = p->heading;
    for (size_t row = 1; row < h->rows; row++)
        if (!(p->starts[row - 1] < p->starts[row]))
            return false;
    return h->rows > 0 && p->starts[0] >= 0 && p->starts[h->rows - 1] <= h->end && h->end <= time &&
           h->given_width >= 0 && isfinite(h->given_width);
}

static bool columns_are_sound(const unsigned char *bytes, size_t size)
{
    while (size >= sizeof(packed_column)) {
        const packed_column *head = (const packed_column *)bytes;
        if (strnlen(head->name, sizeof head->name) > HPSK_MAX_SERIES_NAME ||
            head->kind > SERIES_LEVEL || head->terms > (size - sizeof *head) / sizeof(packed_term))
            return false;
        size_t length = sizeof *head + head->terms * sizeof(packed_term);
        bytes += length;
        size -= length;
    }
    return size == 0;
}

bool packed_series_open(packed_series *p, const void *bytes, size_t size, double time)
{
    const packed_heading *heading = bytes;
    if (size < sizeof *heading || heading->rows > (size - sizeof *heading) / sizeof(double))
        return false;
    const double *starts = (const double *)(heading + 1);
    *p = (packed_series){heading, starts, (const unsigned char *)(starts + heading->rows),
                         size - sizeof *heading - heading->rows * sizeof *starts};
    return rows_are_sound(p, time) && columns_are_sound(p->columns, p->columns_size);
}

void packed_series_forget(const packed_series *p, void *bytes)
{
    packed_heading *heading = bytes;
    double *starts = (double *)(heading + 1);
    unsigned char *columns = (unsigned char *)(starts + heading->rows);
    for (size_t at = 0; at < p->columns_size;) {
        packed_column *head = (packed_column *)(columns + at);
        packed_term *terms = (packed_term *)(head + 1);
        for (packed_term *term = terms; term < terms + head->terms; term++)
            *term = (packed_term){.amount = head->kind == SERIES_LEVEL ? term->amount : 0};
        at += sizeof *head + head->terms * sizeof *terms;
    }
    heading->end = starts[0] = 0;
    heading->rows = 1;
}
