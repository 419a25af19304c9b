#include "cli/study/run_files.h"

#include <inttypes.h>
#include <stdlib.h>
#include <sys/stat.h>

static bool is_mark(const char *text, const char *name)
{
    size_t length = strlen(name);
    return *text == '{' && strncmp(text + 1, name, length) == 0 && text[length + 1] == '}';
}

/* Whether the text starts with a placeholder. If so, writes what it stands for. */
static bool fill_mark(FILE *to, const sweep *s, const char *text, uint64_t run)
{
    if (is_mark(text, "seed"))
        return fprintf(to, "%" PRIu64, sweep_seed(s, run)) > 0;
    for (size_t i = 0; i < s->axis_count; i++)
        if (is_mark(text, flag_plain_name(s->axes[i].flag))) {
            for (const char *at = sweep_value(s, i, run); *at; at++)
                (void)fputc(*at == '/' ? '_' : *at, to);
            return true;
        }
    return s->axis_count > 0 && is_mark(text, "run") && fprintf(to, "%" PRIu64, run) > 0;
}

char *run_files_name(const sweep *s, const char *pattern, uint64_t run)
{
    char *name = NULL;
    size_t size;
    FILE *to = open_memstream(&name, &size);
    for (const char *at = pattern; to && *at; at++)
        if (fill_mark(to, s, at, run))
            at = strchr(at, '}');
        else
            (void)fputc(*at, to);
    if (to && fclose(to) == 0)
        return name;
    free(name);
    return NULL;
}

bool run_files_share_page(const sweep *s)
{
    const char *page = s->options->explain;
    char *filled = page ? run_files_name(s, page, 0) : NULL;
    bool shared = filled && strcmp(filled, page) == 0;
    free(filled);
    return shared;
}

bool run_files_own(const sweep *s, const hpsk_flag *flag)
{
    const options *o = s->options;
    if (!flag_path(flag) || flag->value == &o->replications_csv || flag->value == &o->sweep_csv)
        return false;
    if (flag->value == &o->explain)
        return !run_files_share_page(s);
    return flag->type == HPSK_FLAG_OUTPUT || flag->value == &o->settings.restore;
}

static bool check_input(const hpsk_flag *flag, const char *path, failure *why)
{
    struct stat facts;
    bool is_pipe = stat(path, &facts) == 0 ? S_ISFIFO(facts.st_mode) || S_ISSOCK(facts.st_mode)
                                           : strcmp(path, "-") == 0;
    return !is_pipe ||
           failure_set(why, HPSK_INVALID,
                       "each run of a study reads %s anew, so %s cannot be a pipe; save it in a "
                       "file first",
                       flag->name, path);
}

static bool check_seed_mark(const options *o, const hpsk_flag *flag, failure *why)
{
    return strstr(flag_path(flag), "{seed}") ||
           failure_set(why, HPSK_INVALID,
                       "with --replications each run has its own file, so %s needs {seed} in the "
                       "name, as in run-{seed}%s",
                       flag->name,
                       flag->value == &o->output
                           ? "; for a row of results from each run, use --replications-csv FILE"
                           : "");
}

/* `taken` has the names that are in use as its keys. */
static bool check_unique(const sweep *s, const hpsk_flag *flag, json_t *taken, failure *why)
{
    for (uint64_t run = 0; run < s->runs && why->status == HPSK_OK; run++) {
        char *name = run_files_name(s, flag_path(flag), run);
        if (name && json_object_get(taken, name))
            failure_set(why, HPSK_INVALID,
                        "each run of a sweep has its own file, but %s would use %s again; put "
                        "{run} in the name, or {seed} and {NAME} for each swept flag%s",
                        flag->name, name,
                        flag->value == &s->options->output
                            ? "; for a row of results from each run, use --sweep-csv FILE"
                            : "");
        else if (!name || json_object_set_new_nocheck(taken, name, json_true()) != 0)
            failure_set(why, HPSK_FAILED, "out of memory");
        free(name);
    }
    return why->status == HPSK_OK;
}

static bool check_flag(const sweep *s, const hpsk_flag *flag, json_t *taken, failure *why)
{
    if (!run_files_own(s, flag))
        return !flag_path(flag) || flag->type == HPSK_FLAG_OUTPUT ||
               check_input(flag, flag_path(flag), why);
    if (s->axis_count == 0)
        return check_seed_mark(s->options, flag, why);
    return flag->type != HPSK_FLAG_OUTPUT || check_unique(s, flag, taken, why);
}

static bool check_axis(const axis *a, json_t *taken, failure *why)
{
    if (a->flag->type != HPSK_FLAG_INPUT && a->flag->type != HPSK_FLAG_EDITS)
        return true;
    for (size_t i = 0; i < json_array_size(a->texts); i++) {
        const char *path = json_string_value(json_array_get(a->texts, i));
        json_object_set_new_nocheck(taken, path, json_true());
        if (!check_input(a->flag, path, why))
            return false;
    }
    return true;
}

bool run_files_check(const sweep *s, failure *why)
{
    json_t *taken = json_object();
    bool sound = true;
    for (size_t i = 0; sound && i < s->axis_count; i++)
        sound = check_axis(&s->axes[i], taken, why);
    for (size_t i = 0; i < OPTION_GROUPS; i++)
        for (const hpsk_flag *flag = s->options->groups[i].flags; sound && flag && flag->name;
             flag++)
            sound = check_flag(s, flag, taken, why);
    json_decref(taken);
    return sound;
}
