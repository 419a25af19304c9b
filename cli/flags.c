#include "cli/flags.h"

#include "cli/text_forms.h"
#include "process_kernel/decimal_point.h"
#include "process_kernel/results_json.h"

#include <ctype.h>
#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>

#define HELP_COLUMN 30

static bool is_bare(const hpsk_flag *flag)
{
    return flag->name[0] != '-';
}

bool flag_is_text(const hpsk_flag *flag)
{
    return flag->type == HPSK_FLAG_TEXT || flag->type == HPSK_FLAG_INPUT ||
           flag->type == HPSK_FLAG_OUTPUT || flag->type == HPSK_FLAG_EDITS;
}

const char *flag_path(const hpsk_flag *flag)
{
    return flag_is_text(flag) && flag->type != HPSK_FLAG_TEXT ? *(const char **)flag->value : NULL;
}

static bool is_named(const hpsk_flag *flag, const char *word, size_t length)
{
    size_t dashes = is_bare(flag) ? 2 : 0;
    return strlen(flag->name) + dashes == length && strncmp(word, "--", dashes) == 0 &&
           strncmp(flag->name, word + dashes, length - dashes) == 0;
}

/* With a NULL name, finds the bare argument of this position. A bare argument may also be given as
 * a flag of its name. */
static const hpsk_flag *find_flag(const flag_group *groups, size_t count, const char *name,
                                  size_t length_or_position)
{
    size_t position = 0;
    for (size_t i = 0; i < count; i++)
        for (const hpsk_flag *flag = groups[i].flags; flag && flag->name; flag++)
            if (name ? is_named(flag, name, length_or_position)
                     : is_bare(flag) && position++ == length_or_position)
                return flag;
    return NULL;
}

const char *flag_plain_name(const hpsk_flag *flag)
{
    return flag->name + strspn(flag->name, "-");
}

const hpsk_flag *flag_find(const flag_group *groups, size_t count, const char *name)
{
    for (size_t i = 0; i < count; i++)
        for (const hpsk_flag *flag = groups[i].flags; flag && flag->name; flag++)
            if (strcmp(flag_plain_name(flag), name) == 0)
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

static bool in_range(const hpsk_flag *flag, double number)
{
    return isfinite(number) && number >= flag->min && (flag->max == 0 || number <= flag->max);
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
    if (read && in_range(flag, number)) {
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

int flag_switch_word(const char *text)
{
    static const char *const words[] = {"off", "on", "false", "true", "no", "yes", "0", "1"};
    for (int i = 0; i < (int)COUNT_OF(words); i++)
        if (strcasecmp(text, words[i]) == 0)
            return i % 2;
    return -1;
}

bool flag_set(const hpsk_flag *flag, const char *text, failure *why)
{
    int on = text && flag->type == HPSK_FLAG_SWITCH ? flag_switch_word(text) : 1;
    if (on < 0)
        return failure_set(why, HPSK_INVALID, "%s takes no value but on or off, not '%s'",
                           flag->name, text);
    if (flag->given && on)
        *flag->given = true;
    if (flag->type == HPSK_FLAG_SWITCH) {
        *(bool *)flag->value = on;
        return true;
    }
    if (!text || !*text)
        return failure_set(why, HPSK_INVALID, "%s needs a value", flag->name);
    if (flag_is_text(flag)) {
        *(const char **)flag->value = text;
        return true;
    }
    return flag->type == HPSK_FLAG_CHOICE ? set_choice(flag, text, why)
                                          : set_number(flag, text, why);
}

bool flags_walk(const flag_group *groups, size_t group_count, int argc, char **argv,
                flag_visitor *visit, void *data, failure *why)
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
        if (!text && i + 1 < argc &&
            (flag->type == HPSK_FLAG_SWITCH ? flag_switch_word(argv[i + 1]) >= 0 &&
                                                  !find_flag(groups, group_count, NULL, bare_seen)
                                            : strncmp(argv[i + 1], "--", 2) != 0))
            text = argv[++i];
        if (!visit(flag, text, data))
            return false;
    }
    return true;
}

static bool set_visited(const hpsk_flag *flag, const char *text, void *why)
{
    if (flag->type == HPSK_FLAG_SWITCH && text && isdigit((unsigned char)*text))
        return failure_set(why, HPSK_INVALID, "%s takes no value that is a number", flag->name);
    return flag_set(flag, text, why);
}

bool flags_parse(const flag_group *groups, size_t group_count, int argc, char **argv, failure *why)
{
    return flags_walk(groups, group_count, argc, argv, set_visited, why, why);
}

void flag_format(const hpsk_flag *flag, char *text, size_t size)
{
    const char *word = NULL;
    int length = INT32_MAX;
    if (flag->type == HPSK_FLAG_REAL) {
        char digits[REAL_ROOM];
        *put_flag_real(digits, *(double *)flag->value) = '\0';
        (void)snprintf(text, size, "%s", digits);
        return;
    }
    if (flag->type == HPSK_FLAG_COUNT || flag->type == HPSK_FLAG_BYTES) {
        (void)snprintf(text, size, "%" PRIu64, *(uint64_t *)flag->value);
        return;
    }
    if (flag->type == HPSK_FLAG_SWITCH)
        word = *(bool *)flag->value ? "on" : NULL;
    else if (flag_is_text(flag))
        word = *(const char **)flag->value;
    else
        word = choice(flag, *(int *)flag->value, &length);
    (void)snprintf(text, size, "%.*s", length, word ? word : "");
}

json_t *flag_json(const hpsk_flag *flag)
{
    if (flag->type == HPSK_FLAG_SWITCH)
        return json_boolean(*(bool *)flag->value);
    if (flag->given && !*flag->given)
        return json_null();
    if (flag->type == HPSK_FLAG_REAL)
        return json_number(in_range(flag, *(double *)flag->value) ? *(double *)flag->value : NAN);
    if (flag->type == HPSK_FLAG_COUNT || flag->type == HPSK_FLAG_BYTES) {
        uint64_t count = *(uint64_t *)flag->value;
        return in_range(flag, (double)count) ? json_lp(count) : json_null();
    }
    char word[FLAG_VALUE_SIZE];
    flag_format(flag, word, sizeof word);
    return *word ? json_text(flag_is_text(flag) ? *(const char **)flag->value : word) : json_null();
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
