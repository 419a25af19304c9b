#include "cli/trace/trace.h"

#include "cli/trace/filter.h"
#include "cli/trace/format.h"

#include <stdlib.h>

struct trace_writer {
    trace_filter filter;
    const trace_format *format;
    written_file *file;
    trace_names names;
    char *row;
    char buffer[1 << 16]; /* the file's; the usual one is a sixteenth of this */
};

static bool write_row(void *data, const trace_row *row)
{
    trace_writer *t = data;
    return file_write(t->file, t->row,
                      (size_t)(t->format->put_row(t->row, &t->names, row) - t->row));
}

static const trace_format *format_for(const char *path)
{
    const char *ending = strrchr(path, '.');
    return ending && strcasecmp(ending, ".json") == 0 ? &trace_as_chrome : &trace_as_csv;
}

bool trace_prepare(trace_writer **made, const options *o, const hpsk_model *model,
                   hpsk_simulation *sim, failure *why)
{
    if (!o->trace)
        return filter_read(NULL, o, model, why);
    trace_writer *t = *made = calloc(1, sizeof *t);
    if (!t)
        return failure_set(why, HPSK_FAILED, "out of memory");
    t->format = format_for(o->trace);
    trace_names_init(&t->names, model);
    if (!(t->row = malloc(row_room(&t->names))))
        return failure_set(why, HPSK_FAILED, "out of memory");
    if (!filter_read(&t->filter, o, model, why))
        return false;
    sim->world.trace = t->filter;
    sim->rows = (row_sink){write_row, t};
    return true;
}

/* Perfetto counts whole nanoseconds, so a lookahead should be some hundreds of them. */
static double microseconds_for(double lookahead)
{
    double scale = 1;
    while (lookahead > 0 && lookahead * scale < 0.1 && scale < 1e12)
        scale *= 1000;
    return scale;
}

void trace_begin(trace_writer *t, written_file *file, hpsk_simulation *sim)
{
    if (!t)
        return;
    t->file = file;
    t->names.microseconds = microseconds_for(sim->world.lp_lookahead);
    if (file->stream != stdout)
        (void)setvbuf(file->stream, t->buffer, _IOFBF, sizeof t->buffer);
    if (file->goes_on)
        return;
    t->format->begin(file->stream, &t->names);
    if (sim->observer)
        observer_begin_file(sim->observer);
}

void trace_end(trace_writer *t)
{
    if (t && t->file)
        file_write(t->file, t->format->end, strlen(t->format->end));
}

void trace_destroy(trace_writer *t)
{
    if (!t)
        return;
    free(t->filter.lps);
    free(t->row);
    free(t);
}
