#include "cli/series_file.h"

#include "cli/csv.h"

#include <errno.h>
#include <stdlib.h>

bool series_check_flags(const options *o, failure *why)
{
    if (o->series && o->history)
        return failure_set(why, HPSK_INVALID,
                           "--series does not go with --history, whose edits change the past");
    if (o->series_width > 0 && !o->series && !o->explain)
        return failure_set(why, HPSK_INVALID,
                           "--series-width needs --series FILE or --explain FILE");
    return isinf(o->end) ||
           grid_reaches(o->series_width, o->end - o->settings.warmup, HPSK_INVALID, why);
}

void series_file_write(written_file *file, const hpsk_simulation *sim)
{
    const series_sheet *s = &sim->series.sheet;
    size_t columns = s->table.columns.count;
    FILE *to = file->stream;
    if (!to)
        return;
    sheet_reader *readers = calloc(columns + 1, sizeof *readers);
    if (!readers) {
        file->error = ENOMEM;
        return;
    }
    (void)fputs("time", to);
    for (size_t i = 0; i < columns; i++) {
        readers[i] = (sheet_reader){s, s->table.columns.items[i]};
        (void)fputc(',', to);
        csv_write_text(to, readers[i].column->name);
    }
    (void)fputc('\n', to);
    for (size_t row = 0; columns > 0 && row < s->starts.count; row++) {
        csv_write_real(to, s->origin + s->starts.items[row]);
        for (size_t i = 0; i < columns; i++) {
            (void)fputc(',', to);
            csv_write_real(to, sheet_read(&readers[i], 1));
        }
        (void)fputc('\n', to);
    }
    free(readers);
}

const char *series_warning(const options *o, const hpsk_simulation *sim)
{
    const series_sheet *s = &sim->series.sheet;
    if (sim->series.dropped && o->checkpoint)
        return "the restored run had series, which the new checkpoint lacks without --series";
    if (s->table.columns.count == 0)
        return o->series ? "the model recorded no series" : NULL;
    if (s->lacks_levels)
        return "the saved run gathered no series, so counts start at its checkpoint and levels are "
               "left empty; give --series to every part of a run";
    return s->uneven ? "the saved run's bins do not fit this --series-width, so the rows up to its "
                       "checkpoint have other widths"
                     : NULL;
}
