#include "kernel/calls/series.h"

#include "kernel/calls/guard.h"
#include "kernel/calls/printing.h"

#include <math.h>

typedef struct {
    double time, value;
    uint32_t kind, name_length;
} series_record;

/* The bins have put their own words in `raised`, since no one LP is to blame. */
static void fail_as_raised(context *c)
{
    c->outcome |= OUTCOME_FAILED;
    c->guarded = true;
}

/* The bins' time starts with the end of the warm-up, and levels have all their earlier changes
 * then. */
ALWAYS_INLINE void add_to_column(context *c, series_column *column, double time, double value)
{
    const hpsk_settings *settings = &c->world->settings;
    if (time < settings->warmup && column->kind == SERIES_COUNT)
        return;
    if (!series_bins_add(&c->series, settings->series_width, column,
                         MAX(time - settings->warmup, 0), value, &c->raised))
        fail_as_raised(c);
}

/* Returns the column, or NULL. */
static series_column *add_by_name(context *c, const series_record *record, const char *name)
{
    series_column *column =
        series_table_column(&c->series.table, name, record->name_length, record->kind, &c->raised);
    if (column)
        add_to_column(c, column, record->time, record->value);
    else
        fail_as_raised(c);
    return column;
}

void series_commit_piece(context *c, const unsigned char *bytes)
{
    series_record record;
    memcpy(&record, bytes, sizeof record);
    if (!(c->outcome & OUTCOME_FAILED))
        add_by_name(c, &record, (const char *)bytes + sizeof record);
}

static bool is_sound(context *c, const char *name, size_t length, double value)
{
    if (length == 0 || length > HPSK_MAX_SERIES_NAME)
        context_fail(c, "the name of a series must have 1 to %d bytes", HPSK_MAX_SERIES_NAME);
    else if (length == strlen("time") && memcmp(name, "time", length) == 0)
        context_fail(c, "a series may not be named 'time', as the first column is");
    else if (!isfinite(value))
        context_fail(c, "the series '%s' was given %g, which is not finite", name, value);
    return !(c->outcome & OUTCOME_FAILED);
}

static NEVER_INLINE void record_slowly(context *c, const char *name, double value, series_kind kind)
{
    const hpsk_settings *settings = &c->world->settings;
    if (!context_allows(c, PHASES_LIVE | PHASES_FINAL, "a function that records a series"))
        return;
    size_t length = name ? strnlen(name, HPSK_MAX_SERIES_NAME + 1) : 0;
    if (!is_sound(c, name, length, value) || !name)
        return;
    series_record record = {c->now.time, value, kind, (uint32_t)length};
    if (hpsk_speculating(c) || settings->verify || settings->check_rollback) {
        unsigned char piece[sizeof record + HPSK_MAX_SERIES_NAME];
        memcpy(mempcpy(piece, &record, sizeof record), name, length);
        context_add_piece(c, STREAM_SERIES, piece, sizeof record + length);
        return;
    }
    call_begin(c);
    *series_bins_recent(&c->series, name) = add_by_name(c, &record, name);
    call_end(c);
}

/* A run that checks its records has no recent names. */
static NEVER_INLINE void record(context *c, const char *name, double value, series_kind kind)
{
    series_column *column = *series_bins_recent(&c->series, name);
    bool is_final = c->phase == PHASE_EVENT ? !context_speculates(c) : c->phase == PHASE_COMMIT;
    if (!is_final || !column || column->kind != kind || !isfinite(value) || !name ||
        c->outcome & OUTCOME_FAILED || strcmp(column->name, name) != 0) {
        record_slowly(c, name, value, kind);
        return;
    }
    call_begin(c);
    add_to_column(c, column, c->now.time, value);
    call_end(c);
}

void hpsk_series_change(hpsk_lp *lp, const char *name, double change)
{
    if (lp->world->settings.series)
        record(lp, name, change, SERIES_LEVEL);
}

void hpsk_series_count(hpsk_lp *lp, const char *name, double amount)
{
    if (lp->world->settings.series)
        record(lp, name, amount, SERIES_COUNT);
}
