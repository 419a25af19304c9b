#include "cli/study/harvest.h"

#include "cli/study/identity.h"
#include "cli/study/table.h"

#include <errno.h>
#include <inttypes.h>
#include <limits.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

/* Whoever reads the table, and whenever the study is killed, it has one header and its rows. */
static bool replace_table(harvest *h, const means *columns)
{
    char draft[PATH_MAX + 16];
    (void)snprintf(draft, sizeof draft, "%s.journal.new", h->real_path);
    FILE *to = fopen(draft, "we");
    if (!to)
        return false;
    written_file *file = &h->table.file;
    struct stat facts;
    if (fstat(fileno(file->stream), &facts) == 0)
        (void)fchmod(fileno(to), facts.st_mode & ALLPERMS);
    bool replaced = table_write(to, h->sweep, columns, h->records) && fflush(to) == 0 &&
                    rename(draft, h->real_path) == 0;
    int error = errno;
    (void)fclose(replaced ? file->stream : to);
    if (replaced)
        h->table = (late_file){.file = {.path = file->path, .stream = to}};
    else
        unlink(draft);
    errno = error;
    return replaced;
}

/* A record that memory cannot hold shows at the end, as a run whose results were lost. */
static void store(harvest *h, const char *bytes, size_t size)
{
    for (const char *at = bytes; at < bytes + size; at += ((const record *)at)->size) {
        const record *r = (const record *)at;
        if (r->number < h->sweep->runs && !h->records[r->number] &&
            (h->records[r->number] = malloc(r->size))) {
            memcpy(h->records[r->number], r, r->size);
            h->count++;
        }
    }
}

/* Results that do not fit together are named at the end, and the table waits for that. */
static bool add_rows(harvest *h, const char *bytes, size_t size)
{
    size_t width = h->columns.count > 0 ? h->columns.figure_count : SIZE_MAX;
    for (const char *at = bytes; at < bytes + size; at += ((const record *)at)->size)
        means_add(&h->columns, (const record *)at, &(failure){0});
    if (h->columns.count != h->count)
        return true;
    if (h->columns.figure_count != width)
        return replace_table(h, &h->columns);
    for (const char *at = bytes; at < bytes + size; at += ((const record *)at)->size)
        if (!table_write_row(h->table.file.stream, h->sweep, &h->columns, (const record *)at))
            return false;
    return fflush(h->table.file.stream) == 0;
}

static void fall_behind(harvest *h, const char *path)
{
    h->behind = true;
    if (!h->sweep->options->quiet)
        (void)fprintf(stderr, "%s: warning: cannot write %s: %s; the rows wait for the end\n",
                      h->sweep->options->program, path, strerror(errno));
}

void harvest_keep(harvest *h, const char *bytes, size_t size)
{
    store(h, bytes, size);
    if (size == 0 || !h->journal.stream || h->behind)
        return;
    if (!journal_append(&h->journal, bytes, size))
        fall_behind(h, h->journal.path);
    else if (!add_rows(h, bytes, size))
        fall_behind(h, h->table.file.path);
}

static void go_on(harvest *h)
{
    journal *j = &h->journal;
    const options *o = h->sweep->options;
    store(h, j->earlier, j->earlier_size);
    h->earlier_count = h->count;
    if (h->count > 0 && !o->quiet)
        (void)fprintf(stderr, "%s: going on from the %" PRIu64 " of %" PRIu64 " runs in %s\n",
                      o->program, h->count, h->sweep->runs, j->path);
    if (h->count > 0 && !add_rows(h, j->earlier, j->earlier_size))
        fall_behind(h, h->table.file.path);
    h->earlier_events = h->columns.total.events_committed;
    free(j->earlier);
    j->earlier = NULL;
}

bool harvest_open(harvest *h, const sweep *s, const hpsk_model *model, failure *why)
{
    const options *o = s->options;
    *h = (harvest){s, calloc(s->runs, sizeof(record *))};
    if (!h->records)
        return failure_set(why, HPSK_FAILED, "out of memory");
    const char *path = o->sweep_csv ? o->sweep_csv : o->replications_csv;
    if (!late_file_open(&h->table, o->sweep_csv ? "--sweep-csv" : "--replications-csv", path, why))
        return false;
    if (!(o->sweep || o->sweep_csv) || !late_file_is_regular(&h->table) ||
        strncmp(path, "/dev/std", 8) == 0 || !(h->real_path = realpath(path, NULL)))
        return true;
    if (!journal_open(&h->journal, h->real_path, o->explain, identity_of_study(s, model), why))
        return false;
    go_on(h);
    return true;
}

bool harvest_gather(const harvest *h, uint64_t first, uint64_t count, bool skips, means *m,
                    failure *why)
{
    failure cause = {0};
    for (uint64_t i = first; i < first + count && (skips || h->records[i]); i++)
        if (h->records[i] && !means_add(m, h->records[i], &cause))
            return sweep_blame(sweep_name_run(h->sweep, i), cause, why);
    figures_estimate(m->figures, m->figure_count, m->count);
    return true;
}

void harvest_write(harvest *h, const means *columns, failure *why)
{
    if (columns->count == 0)
        return;
    FILE *to = h->journal.stream ? NULL : late_file_begin(&h->table);
    if (to ? !table_write(to, h->sweep, columns, h->records)
           : h->journal.stream && !replace_table(h, columns))
        h->table.file.error = errno;
    file_close(&h->table.file, why);
}

void harvest_close(harvest *h)
{
    late_file_close(&h->table, &(failure){0});
    journal_close(&h->journal, h->count == 0);
    for (uint64_t i = 0; h->records && i < h->sweep->runs; i++)
        free(h->records[i]);
    free(h->records);
    free(h->real_path);
    means_free(&h->columns);
}
