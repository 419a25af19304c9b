#include "cli/flags.h"

#include "process_kernel/decimal_point.h"

#include <ctype.h>
#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>

#define HELP_COLUMN 30

static bool is_bare(const hpsk_flag *flag)
{
    return flag->name[0] != '-';
}

static bool is_text(const hpsk_flag *flag)
{
    return flag->type == HPSK_FLAG_TEXT || flag->type == HPSK_FLAG_INPUT ||
           flag->type == HPSK_FLAG_OUTPUT || flag->type == HPSK_FLAG_EDITS;
}

const char *flag_path(const hpsk_flag *flag)
{
    return is_text(flag) && flag->type != HPSK_FLAG_TEXT ? *(const char **)flag->value : NULL;
}

/* With a NULL name, finds the bare argument of this position. */
static const hpsk_flag *find_flag(const flag_group *groups, size_t count, const char *name,
                                  size_t length_or_position)
{
    size_t position = 0;
    for (size_t i = 0; i < count; i++)
        for (const hpsk_flag *flag = groups[i].flags; flag && flag->name; flag++)
            if (name ? strlen(flag->name) == length_or_position &&
                           strncmp(flag->name, name, length_or_position) == 0
                     : is_bare(flag) && position++ == length_or_position)
                return flag;
    return NULL;
}

/* Takes a point, and also the decimal mark of the host's locale. */
static bool parse_real(const char *text, double *value, const char **rest)
{
    char *local_end;
    double local = strtod(text, &local_end);
    char *end;
    locale_t host = decimal_point_begin();
    *value = strtod(text, &end) + 0.0;
    decimal_point_end(host);
    if (local_end > end) {
        *value = local + 0.0;
        end = local_end;
    }
    *rest = end;
    return end != text && !isspace((unsigned char)*text) && isfinite(*value);
}

static bool whole(double number, uint64_t *value)
{
    if (number < 0 || number >= 0x1p64 || number != floor(number))
        return false;
    *value = (uint64_t)number;
    return true;
}

/* Digits, or a whole number written as 1e6. */
static bool parse_count(const char *text, uint64_t *value)
{
    if (*text && text[strspn(text, "0123456789")] == '\0') {
        errno = 0;
        *value = strtoull(text, NULL, 10);
        return errno == 0;
    }
    double number;
    const char *rest;
    return parse_real(text, &number, &rest) && !*rest && number <= 0x1p53 && whole(number, value);
}

static bool parse_bytes(const char *text, uint64_t *value)
{
    static const char units[] = "KMGT";
    double number;
    const char *rest;
    if (!parse_real(text, &number, &rest))
        return false;
    const char *unit = *rest ? strchr(units, toupper((unsigned char)*rest)) : NULL;
    if (unit) {
        number = floor(ldexp(number, 10 * (int)(unit - units + 1)));
        rest += rest[1] == 'i' ? 2 : 1;
    }
    return (!*rest || strcasecmp(rest, "B") == 0) && whole(number, value);
}

/* The word at this position among the choices, or NULL. */
static const char *choice(const hpsk_flag *flag, int position, int *length)
{
    const char *word = flag->argument;
    for (; word && position > 0; position--)
        word = strchr(word, '|') ? strchr(word, '|') + 1 : NULL;
    *length = word ? (int)strcspn(word, "|") : 0;
    return word;
}

static bool set_choice(const hpsk_flag *flag, const char *text, failure *why)
{
    const char *word;
    for (int position = 0, length; (word = choice(flag, position, &length)); position++)
        if (strlen(text) == (size_t)length && strncmp(word, text, (size_t)length) == 0) {
            *(int *)flag->value = position;
            return true;
        }
    return failure_set(why, HPSK_INVALID, "%s needs one of %s, not '%s'", flag->name,
                       flag->argument, text);
}

static bool set_number(const hpsk_flag *flag, const char *text, failure *why)
{
    double real = 0;
    uint64_t count = 0;
    const char *rest;
    bool is_real = flag->type == HPSK_FLAG_REAL;
    bool read = is_real                         ? parse_real(text, &real, &rest) && !*rest
                : flag->type == HPSK_FLAG_COUNT ? parse_count(text, &count)
                                                : parse_bytes(text, &count);
    double number = is_real ? real : (double)count;
    if (read && number >= flag->min && (flag->max == 0 || number <= flag->max)) {
        memcpy(flag->value, is_real ? (void *)&real : (void *)&count, sizeof count);
        return true;
    }
    const char *wanted = is_real                         ? "a finite number"
                         : flag->type == HPSK_FLAG_COUNT ? "a whole number"
                                                         : "a size in bytes, such as 512M or 2G,";
    locale_t host = decimal_point_begin();
    if (flag->max == 0)
        failure_set(why, HPSK_INVALID, "%s needs %s of at least %.15g, not '%s'", flag->name,
                    wanted, flag->min, text);
    else
        failure_set(why, HPSK_INVALID, "%s needs %s from %.15g to %.15g, not '%s'", flag->name,
                    wanted, flag->min, flag->max, text);
    decimal_point_end(host);
    return false;
}

/* `text` is NULL if no value came. */
static bool set_flag(const hpsk_flag *flag, const char *text, failure *why)
{
    if (flag->given)
        *flag->given = true;
    if (flag->type == HPSK_FLAG_SWITCH) {
        *(bool *)flag->value = true;
        return !text || failure_set(why, HPSK_INVALID, "%s takes no value", flag->name);
    }
    if (!text || !*text)
        return failure_set(why, HPSK_INVALID, "%s needs a value", flag->name);
    if (is_text(flag)) {
        *(const char **)flag->value = text;
        return true;
    }
    return flag->type == HPSK_FLAG_CHOICE ? set_choice(flag, text, why)
                                          : set_number(flag, text, why);
}

bool flags_parse(const flag_group *groups, size_t group_count, int argc, char **argv, failure *why)
{
    size_t bare_seen = 0;
    for (int i = 1; i < argc; i++) {
        const char *word = strcmp(argv[i], "-h") == 0 ? "--help" : argv[i];
        bool named = word[0] == '-' && word[1] != '\0';
        size_t length = strcspn(word, "=");
        const hpsk_flag *flag = named ? find_flag(groups, group_count, word, length)
                                      : find_flag(groups, group_count, NULL, bare_seen++);
        if (!flag)
            return failure_set(why, HPSK_INVALID, "%s '%.*s'; see --help",
                               named ? "unknown flag" : "unexpected argument", (int)length, word);
        const char *text = !named ? word : word[length] ? word + length + 1 : NULL;
        if (!text && flag->type != HPSK_FLAG_SWITCH && i + 1 < argc &&
            strncmp(argv[i + 1], "--", 2) != 0)
            text = argv[++i];
        if (!set_flag(flag, text, why))
            return false;
    }
    return true;
}

static void format_real(double value, char *text, size_t size)
{
    locale_t host = decimal_point_begin();
    (void)snprintf(text, size, "%.15g", value);
    if (strtod(text, NULL) != value)
        (void)snprintf(text, size, "%.17g", value);
    decimal_point_end(host);
}

void flag_format(const hpsk_flag *flag, char *text, size_t size)
{
    const char *word = NULL;
    int length = INT32_MAX;
    if (flag->type == HPSK_FLAG_REAL) {
        format_real(*(double *)flag->value, text, size);
        return;
    }
    if (flag->type == HPSK_FLAG_COUNT || flag->type == HPSK_FLAG_BYTES) {
        (void)snprintf(text, size, "%" PRIu64, *(uint64_t *)flag->value);
        return;
    }
    if (flag->type == HPSK_FLAG_SWITCH)
        word = *(bool *)flag->value ? "on" : NULL;
    else if (is_text(flag))
        word = *(const char **)flag->value;
    else
        word = choice(flag, *(int *)flag->value, &length);
    (void)snprintf(text, size, "%.*s", length, word ? word : "");
}

static void print_flag(FILE *to, const hpsk_flag *flag)
{
    const char *argument = flag->argument ? flag->argument : "VALUE";
    bool alone = is_bare(flag) || flag->type == HPSK_FLAG_SWITCH;
    int width = fprintf(to, "  %s%s%s", flag->name, alone ? "" : " ", alone ? "" : argument);
    if (width >= HELP_COLUMN - 1)
        width = fprintf(to, "\n") - 1;
    char value[256];
    flag_format(flag, value, sizeof value);
    (void)fprintf(to, "%*s%s", HELP_COLUMN - width, "", flag->help ? flag->help : "");
    if (*value && !flag->given && flag->type != HPSK_FLAG_SWITCH)
        (void)fprintf(to, " [%s]", value);
    (void)fputc('\n', to);
}

void flags_print_help(FILE *to, const char *program, const char *summary, const flag_group *groups,
                      size_t group_count)
{
    (void)fprintf(to, "Usage: %s", program);
    const hpsk_flag *bare;
    for (size_t i = 0; (bare = find_flag(groups, group_count, NULL, i)); i++)
        (void)fprintf(to, " %s", bare->name);
    (void)fprintf(to, " [flags]\n%s%s", summary ? summary : "", summary ? "\n" : "");
    for (size_t i = 0; i < group_count; i++) {
        if (groups[i].flags)
            (void)fprintf(to, "\n%s\n", groups[i].title);
        for (const hpsk_flag *flag = groups[i].flags; flag && flag->name; flag++)
            print_flag(to, flag);
    }
    (void)fprintf(to,
                  "\nExit status: 0 done, 1 the run failed, 2 bad flags or input, 3 a check found "
                  "a difference,\n128 + n stopped by signal n.\n");
}
