#include "cli/config/entries.h"

#include "cli/study/values.h"
#include "process_kernel/decimal_point.h"

#include <ctype.h>
#include <limits.h>
#include <stdarg.h>
#include <stdlib.h>
#include <unistd.h>

#define LONGEST_COMPARED 64

bool config_refuse(config_file *f, const char *format, ...)
{
    char cause[400];
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(cause, sizeof cause, format, arguments);
    va_end(arguments);
    for (char *at = cause; *at; at++)
        if ((unsigned char)*at < ' ')
            *at = '?';
    return f->line ? failure_set(f->why, HPSK_INVALID, "%s:%zu: %s", f->path, f->line, cause)
                   : failure_set(f->why, HPSK_INVALID, "%s: %s", f->path, cause);
}

static int folded(char c)
{
    return c == '_' || c == ' ' ? '-' : tolower((unsigned char)c);
}

/* The fewest letters to add, drop or change. */
static size_t distance(const char *typed, const char *name)
{
    size_t row[LONGEST_COMPARED + 1];
    size_t length = strlen(name);
    if (length > LONGEST_COMPARED || strlen(typed) > LONGEST_COMPARED)
        return SIZE_MAX;
    for (size_t j = 0; j <= length; j++)
        row[j] = j;
    for (; *typed; typed++) {
        size_t diagonal = row[0]++;
        for (size_t j = 1; j <= length; j++) {
            size_t changed = diagonal + (folded(*typed) != folded(name[j - 1]));
            diagonal = row[j];
            row[j] = MIN(row[j], row[j - 1]) + 1;
            row[j] = MIN(row[j], changed);
        }
    }
    return row[length];
}

const hpsk_flag *config_flag(config_file *f, const char *name)
{
    const flag_group *groups = f->options->groups;
    name += strspn(name, "-");
    const hpsk_flag *nearest = flag_find(groups, OPTION_GROUPS, name);
    size_t least = nearest ? 0 : 2 + (strlen(name) + 1) / 4;
    for (size_t i = 0; least > 0 && i < OPTION_GROUPS; i++)
        for (const hpsk_flag *flag = groups[i].flags; flag && flag->name; flag++) {
            size_t away = distance(name, flag_plain_name(flag));
            nearest = away < least ? flag : nearest;
            least = MIN(least, away);
        }
    if (least == 0)
        return nearest;
    if (nearest)
        config_refuse(f, "unknown name '%.80s'; did you mean '%s'?", name,
                      flag_plain_name(nearest));
    else
        config_refuse(f, "unknown name '%.80s'; see --help", name);
    return NULL;
}

bool config_is_common(const config_file *f, const hpsk_flag *flag, const char *name)
{
    return strcmp(flag_plain_name(flag), name) == 0 && !flag_find(f->options->groups, 1, name);
}

static bool add(config_file *f, const hpsk_flag *flag, bool sweeps, const char *format, ...)
    HPSK_FORMAT(4, 5);

static bool add(config_file *f, const hpsk_flag *flag, bool sweeps, const char *format, ...)
{
    for (size_t i = 0; i < f->count; i++)
        if (f->entries[i].flag == flag && f->entries[i].sweeps == sweeps)
            return f->line
                       ? config_refuse(f, "%s was %s on line %zu already", flag_plain_name(flag),
                                       sweeps ? "swept" : "given", f->entries[i].line)
                       : config_refuse(f, "%s is given twice", flag_plain_name(flag));
    config_entry *grown = realloc(f->entries, (f->count + 1) * sizeof *grown);
    if (!grown)
        return config_refuse(f, "out of memory");
    f->entries = grown;
    char *word;
    va_list arguments;
    va_start(arguments, format);
    int length = vasprintf(&word, format, arguments);
    va_end(arguments);
    if (length < 0)
        return config_refuse(f, "out of memory");
    grown[f->count++] = (config_entry){flag, sweeps, f->line, word};
    return true;
}

static bool accepts(config_file *f, const hpsk_flag *flag, const char *value)
{
    uint64_t unused;
    hpsk_flag trial = *flag;
    trial.name = flag_plain_name(flag);
    trial.value = &unused;
    trial.given = NULL;
    failure why = {0};
    return flag_set(&trial, value, &why) || config_refuse(f, "%s", why.text);
}

/* How much of the file's own path to put before an input that lies only beside the file. */
static int folder_length(const config_file *f, const hpsk_flag *flag, const char *value)
{
    const char *slash = strrchr(f->path, '/');
    if (!slash || *value == '/' ||
        (flag->type != HPSK_FLAG_INPUT && flag->type != HPSK_FLAG_EDITS) ||
        access(value, F_OK) == 0)
        return 0;
    char beside[PATH_MAX];
    int length = (int)(slash + 1 - f->path);
    (void)snprintf(beside, sizeof beside, "%.*s%s", length, f->path, value);
    return access(beside, F_OK) == 0 ? length : 0;
}

bool config_sweep(config_file *f, const char *name, const char *values)
{
    const hpsk_flag *flag = config_flag(f, name);
    if (!flag || !add(f, flag, true, "--sweep=%s=%s", flag_plain_name(flag), values))
        return false;
    failure why = {0};
    json_t *texts = json_array();
    locale_t host = decimal_point_begin();
    bool read = values_read(flag, values, MOST_SCENARIOS, texts, &why);
    decimal_point_end(host);
    json_decref(texts);
    return read || config_refuse(f, "%s", why.text);
}

static bool set_sweep(config_file *f, const char *value)
{
    size_t length = strcspn(value, "=: \t");
    const char *values = value + length + strspn(value + length, " \t");
    values += *values == '=' || *values == ':';
    values += strspn(values, " \t");
    if (!*values)
        return config_refuse(f, "sweep needs NAME=A,B,C, not '%s'", value);
    char name[FLAG_VALUE_SIZE];
    (void)snprintf(name, sizeof name, "%.*s", (int)length, value);
    return config_sweep(f, name, values);
}

/* A file that repeats a run may note the version that made it. */
bool config_set(config_file *f, const hpsk_flag *flag, const char *value)
{
    if (!*value || config_is_common(f, flag, "version"))
        return true;
    if (config_is_common(f, flag, "config"))
        return config_refuse(f, "one configuration file cannot name another");
    if (config_is_common(f, flag, "sweep"))
        return set_sweep(f, value);
    if (!accepts(f, flag, value))
        return false;
    if (flag->type == HPSK_FLAG_SWITCH)
        return add(f, flag, false, "%s%s", flag->name, flag_switch_word(value) ? "" : "=off");
    return add(f, flag, false, "%s%s=%.*s%s", *flag->name == '-' ? "" : "--", flag->name,
               folder_length(f, flag, value), f->path, value);
}
