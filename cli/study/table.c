#include "cli/study/table.h"

#include "cli/csv.h"
#include "cli/study/values.h"
#include "cli/summary.h"
#include "cli/text_forms.h"

#include <inttypes.h>

static const char *const own_columns[] = {
    "seed", "end_reason", "time", "events_committed", "digest", "run_seconds", "events_per_second"};
#define TIMED_COLUMNS 2 /* the last ones */

typedef struct {
    FILE *to;
    const sweep *sweep;
} header;

static size_t own_count(const sweep *s)
{
    return COUNT_OF(own_columns) - (s->timed ? 0 : TIMED_COLUMNS);
}

/* A swept --seed has one of the table's own. */
static bool has_column(const sweep *s, const axis *a)
{
    return a->flag->value != &s->options->settings.seed;
}

/* A name may not be empty, nor pass for an earlier column's or a spreadsheet's formula. */
static bool needs_prefix(const sweep *s, const char *name, size_t axes_before)
{
    for (size_t i = 0; i < own_count(s); i++)
        if (strcmp(name, own_columns[i]) == 0)
            return true;
    for (size_t i = 0; i < axes_before; i++)
        if (strcmp(name, flag_plain_name(s->axes[i].flag)) == 0)
            return true;
    return !*name || csv_begins_as_formula(name);
}

static void write_result_name(const figure *f, const json_t *value, void *data)
{
    (void)value;
    const header *h = data;
    (void)fputc(',', h->to);
    csv_write_behind(h->to, needs_prefix(h->sweep, f->name, h->sweep->axis_count) ? "results." : "",
                     f->name);
}

static void write_header(FILE *to, const sweep *s, const means *columns)
{
    for (size_t i = 0; i < s->axis_count; i++) {
        const char *name = flag_plain_name(s->axes[i].flag);
        if (!has_column(s, &s->axes[i]))
            continue;
        csv_write_behind(to, needs_prefix(s, name, 0) ? "parameters." : "", name);
        (void)fputc(',', to);
    }
    for (size_t i = 0; i < own_count(s); i++)
        (void)fprintf(to, "%s%s", i > 0 ? "," : "", own_columns[i]);
    means_each(columns, NULL, write_result_name, &(header){to, s});
    (void)fputc('\n', to);
}

static void write_real(FILE *to, double value)
{
    char text[REAL_ROOM];
    *put_flag_real(text, value) = '\0';
    (void)fprintf(to, ",%s", text);
}

static void write_value(const figure *f, const json_t *value, void *to)
{
    if (json_is_real(value))
        write_real(to, json_real_value(value));
    else if (json_is_integer(value))
        (void)fprintf(to, ",%" JSON_INTEGER_FORMAT, json_integer_value(value));
    else
        (void)fputs(!value && f->adds_up ? ",0" : ",", to);
}

static void write_parameters(FILE *to, const sweep *s, uint64_t run)
{
    for (size_t i = 0; i < s->axis_count; i++) {
        if (!has_column(s, &s->axes[i]))
            continue;
        if (value_is_number(s->axes[i].flag))
            (void)fputs(sweep_value(s, i, run), to);
        else
            csv_write_text(to, sweep_value(s, i, run));
        (void)fputc(',', to);
    }
}

bool table_write_row(FILE *to, const sweep *s, const means *columns, const record *r)
{
    json_t *results = record_results(r);
    if (!results)
        return false;
    write_parameters(to, s, r->number);
    (void)fprintf(to, "%" PRIu64 ",%s", sweep_seed(s, r->number),
                  end_reason_name(r->summary.end_reason));
    write_real(to, r->summary.time);
    (void)fprintf(to, ",%" PRIu64 ",%016" PRIx64, r->summary.events_committed, r->summary.digest);
    if (s->timed) {
        write_real(to, r->summary.run_seconds);
        write_real(to, events_per_second(&r->summary));
    }
    means_each(columns, results, write_value, to);
    json_decref(results);
    return fputc('\n', to) != EOF && !ferror(to);
}

bool table_write(FILE *to, const sweep *s, const means *columns, record *const *records)
{
    write_header(to, s, columns);
    for (uint64_t left = columns->count; left > 0; records++) {
        if (*records && !table_write_row(to, s, columns, *records))
            return false;
        left -= *records != NULL;
    }
    return true;
}
