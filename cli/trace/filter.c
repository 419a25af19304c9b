#include "cli/trace/filter.h"

#include "kernel/label.h"

#include <ctype.h>
#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>

static char *trimmed(char *text)
{
    text += strspn(text, " \t");
    for (char *end = text + strlen(text); end > text && isblank((unsigned char)end[-1]);)
        *--end = '\0';
    return text;
}

static bool read_id(const char **text, hpsk_id *id)
{
    *text += strspn(*text, " ");
    if (!isdigit((unsigned char)**text))
        return false;
    char *end;
    errno = 0;
    *id = strtoull(*text, &end, 10);
    *text = end + strspn(end, " ");
    return errno == 0;
}

static bool read_range(const char *text, id_range *range)
{
    if (!read_id(&text, &range->first))
        return false;
    range->last = range->first;
    if (*text != '-')
        return !*text;
    text++;
    return read_id(&text, &range->last) && !*text;
}

static bool add(trace_filter *f, id_range range, failure *why)
{
    bool is_full = (f->count & (f->count - 1)) == 0;
    id_range *lps = is_full ? realloc(f->lps, MAX(2 * f->count, 1) * sizeof *lps) : f->lps;
    if (!lps)
        return failure_set(why, HPSK_FAILED, "out of memory");
    f->lps = lps;
    f->lps[f->count++] = range;
    return true;
}

static bool add_named(trace_filter *f, const char *name, const hpsk_model *model, failure *why)
{
    size_t before = f->count;
    for (hpsk_id id = 0; *name && model->name_of && id < model->lps; id++)
        if (strcmp(name_of_lp(model, id).text, name) == 0 && !add(f, (id_range){id, id}, why))
            return false;
    return f->count > before ||
           failure_set(why, HPSK_INVALID,
                       "--trace-lps: '%.200s' is no LP's number or name, nor a range such as 7-9",
                       name);
}

static bool add_item(trace_filter *f, const char *item, const hpsk_model *model, failure *why)
{
    id_range range;
    if (!read_range(item, &range))
        return add_named(f, item, model, why);
    if (range.first > range.last)
        return failure_set(why, HPSK_INVALID, "--trace-lps: the range %.200s runs backwards", item);
    if (range.first >= model->lps && range.last < CREATED_ID)
        return failure_set(why, HPSK_INVALID,
                           "--trace-lps: there is no LP %" PRIu64 "; the model's are 0 to %" PRIu64,
                           range.first, model->lps - 1);
    return add(f, range, why);
}

static int by_first(const void *a, const void *b)
{
    hpsk_id first = ((const id_range *)a)->first;
    hpsk_id second = ((const id_range *)b)->first;
    return (first > second) - (first < second);
}

static void join_ranges(trace_filter *f)
{
    qsort(f->lps, f->count, sizeof *f->lps, by_first);
    id_range *kept = f->lps;
    for (const id_range *next = f->lps + 1; next < f->lps + f->count; next++)
        if (next->first <= kept->last)
            kept->last = MAX(kept->last, next->last);
        else
            *++kept = *next;
    f->count = (size_t)(kept - f->lps) + 1;
}

static bool read_lps(trace_filter *f, const char *list, const hpsk_model *model, failure *why)
{
    char *copy = strdup(list);
    bool sound = copy || failure_set(why, HPSK_FAILED, "out of memory");
    for (char *rest = copy; sound && rest;)
        sound = add_item(f, trimmed(strsep(&rest, ",")), model, why);
    free(copy);
    if (sound && f->lps)
        join_ranges(f);
    return sound;
}

bool filter_read(trace_filter *filter, const options *o, const hpsk_model *model, failure *why)
{
    const char *given = o->trace_lps             ? "--trace-lps"
                        : o->trace_from > 0      ? "--trace-from"
                        : o->trace_to < INFINITY ? "--trace-to"
                                                 : NULL;
    if (!o->trace)
        return !given || failure_set(why, HPSK_INVALID, "%s needs --trace FILE", given);
    if (o->trace_to < o->trace_from)
        return failure_set(why, HPSK_INVALID, "--trace-to is before --trace-from");
    *filter = (trace_filter){o->trace_from, o->trace_to};
    return !o->trace_lps || read_lps(filter, o->trace_lps, model, why);
}
