#include "process_kernel/series/series_json.h"

#include "process_kernel/decimal_point.h"
#include "process_kernel/results_json.h"

#define PAGE_ROWS 500
#define PAGE_COLUMNS 24

static json_t *column_json(const series_sheet *s, const series_column *column, size_t stride)
{
    json_t *values = json_array();
    for (sheet_reader r = {s, column}; r.row < s->starts.count;)
        json_array_append_new(values, json_number(sheet_read(&r, stride)));
    return json_pack("{s:o, s:s, s:o}", "name", json_text(column->name), "kind",
                     column->kind == SERIES_LEVEL ? "level" : "count", "values", values);
}

/* Each `stride` rows become one. */
static json_t *sheet_json(const series_sheet *s, size_t stride, size_t most_columns)
{
    size_t shown = MIN(s->table.columns.count, most_columns);
    json_t *times = json_array();
    json_t *columns = json_array();
    for (size_t row = 0; row < s->starts.count; row += stride)
        json_array_append_new(times, json_number(s->origin + s->starts.items[row]));
    for (size_t i = 0; i < shown; i++)
        json_array_append_new(columns, column_json(s, s->table.columns.items[i], stride));
    return json_pack("{s:o, s:o, s:o, s:o, s:o}", "width", json_number(s->width * (double)stride),
                     "end", json_number(s->origin + s->end), "time", times, "columns", columns,
                     "columns_left_out", json_count(s->table.columns.count - shown));
}

json_t *series_json(const hpsk_simulation *sim)
{
    const series_sheet *s = &sim->series.sheet;
    if (s->table.columns.count == 0)
        return NULL;
    return sheet_json(s, (s->starts.count + PAGE_ROWS - 1) / PAGE_ROWS, PAGE_COLUMNS);
}

const char *hpsk_series(hpsk_simulation *simulation)
{
    if (!simulation || simulation->life != LIFE_FINISHED ||
        simulation->series.sheet.starts.count == 0)
        return NULL;
    if (!simulation->series.text) {
        locale_t host = decimal_point_begin();
        json_t *all = sheet_json(&simulation->series.sheet, 1, HPSK_MAX_SERIES);
        simulation->series.text = json_dumps(all, 0);
        json_decref(all);
        decimal_point_end(host);
    }
    return simulation->series.text;
}
