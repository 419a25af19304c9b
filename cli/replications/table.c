#include "cli/replications/table.h"

#include "cli/summary.h"

#include <errno.h>
#include <inttypes.h>
#include <sys/stat.h>
#include <unistd.h>

static const char *const own_columns[] = {"seed", "end_reason", "time", "events_committed",
                                          "digest"};

bool table_open(table *t, const char *path, failure *why)
{
    if (!path)
        return true;
    FILE *stream = strcmp(path, "-") == 0 ? stdout : fopen(path, "wxe");
    t->is_new = stream && stream != stdout;
    t->file = (written_file){.path = path, .stream = stream ? stream : fopen(path, "ae")};
    return t->file.stream ||
           failure_set(why, HPSK_INVALID, "--replications-csv: cannot write %s: %s", path,
                       strerror(errno));
}

/* A name may not pass for one of the table's own columns, nor for a spreadsheet's formula. */
static bool needs_prefix(const char *name)
{
    for (size_t i = 0; i < COUNT_OF(own_columns); i++)
        if (strcmp(name, own_columns[i]) == 0)
            return true;
    return strchr("=+-@\t\r", *name);
}

static void write_name(const figure *f, const json_t *value, void *to)
{
    (void)value;
    const char *quote = strpbrk(f->name, ",\"\r\n") ? "\"" : "";
    (void)fprintf(to, ",%s%s", quote, needs_prefix(f->name) ? "results." : "");
    for (const char *at = f->name; *at; at++) {
        if (*at == '"')
            (void)fputc('"', to);
        (void)fputc(*at, to);
    }
    (void)fputs(quote, to);
}

static void write_real(FILE *to, double value)
{
    char text[32];
    flag_format(&(hpsk_flag){.type = HPSK_FLAG_REAL, .value = &value}, text, sizeof text);
    (void)fputs(text, to);
}

static void write_value(const figure *f, const json_t *value, void *to)
{
    (void)f;
    (void)fputc(',', to);
    if (json_is_integer(value))
        (void)fprintf(to, "%" JSON_INTEGER_FORMAT, json_integer_value(value));
    else if (json_is_real(value))
        write_real(to, json_real_value(value));
}

static bool write_row(FILE *to, const study *s, const record *r)
{
    json_t *results = json_loads(record_text(r, RECORD_RESULTS), 0, NULL);
    if (!results)
        return false;
    (void)fprintf(to, "%" PRIu64 ",%s,", s->first_seed + r->number,
                  end_reason_name(r->summary.end_reason));
    write_real(to, r->summary.time);
    (void)fprintf(to, ",%" PRIu64 ",%016" PRIx64, r->summary.events_committed, r->summary.digest);
    study_each(s, results, write_value, to);
    json_decref(results);
    return fputc('\n', to) != EOF && !ferror(to);
}

static bool write_rows(FILE *to, const study *s)
{
    struct stat facts;
    if (to != stdout && fstat(fileno(to), &facts) == 0 && S_ISREG(facts.st_mode) &&
        ftruncate(fileno(to), 0) != 0)
        return false;
    for (size_t i = 0; i < COUNT_OF(own_columns); i++)
        (void)fprintf(to, "%s%s", i > 0 ? "," : "", own_columns[i]);
    study_each(s, NULL, write_name, to);
    (void)fputc('\n', to);
    for (uint64_t i = 0; i < s->count; i++)
        if (!write_row(to, s, s->records[i]))
            return false;
    return true;
}

void table_write(table *t, const study *s, failure *why)
{
    if (t->file.stream && s->count > 0 && !write_rows(t->file.stream, s))
        t->file.error = errno;
    file_close(&t->file, why);
    if (t->is_new && s->count == 0)
        unlink(t->file.path);
}
