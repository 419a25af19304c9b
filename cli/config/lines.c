/* Lines of `name = value`, as people type them and as writers of INI, TOML and YAML emit them. */
#include "cli/config/entries.h"

#include <stdlib.h>

#define LONGEST_VALUE 65536

typedef struct {
    config_file *file;
    const char *at;
    bool in_sweeps; /* under [sweep] */
    bool quoted;
    char word[LONGEST_VALUE + 1];
} reader;

static bool starts(const char *text, const char *with)
{
    return strncmp(text, with, strlen(with)) == 0;
}

/* No-break and zero-width spaces count too. */
static const char *past_spaces(const char *at)
{
    for (;; at++) {
        if (starts(at, "\xc2\xa0"))
            at += 1;
        else if (starts(at, "\xe2\x80\x8b"))
            at += 2;
        else if (*at != ' ' && *at != '\t')
            return at;
    }
}

static bool is_over(const char *at)
{
    return !*at || strchr("\n#;", *at) || starts(at, "//");
}

static void next_line(reader *r)
{
    r->at += strcspn(r->at, "\n");
    if (*r->at) {
        r->at++;
        r->file->line++;
    }
}

static bool keep(reader *r, const char *from, const char *end)
{
    if (end - from > LONGEST_VALUE)
        return config_refuse(r->file, "a name or value is past the limit of %d bytes",
                             LONGEST_VALUE);
    *(char *)mempcpy(r->word, from, (size_t)(end - from)) = '\0';
    return true;
}

/* Double quotes take JSON's escapes. If they hold others, they are read as they stand. */
static bool read_escaped(reader *r)
{
    const char *end = r->at + 1;
    for (; *end && *end != '"' && *end != '\n'; end++)
        end += *end == '\\' && end[1] && end[1] != '\n';
    json_t *string =
        *end == '"' ? json_loadb(r->at, (size_t)(end + 1 - r->at), JSON_DECODE_ANY, NULL) : NULL;
    const char *text = json_string_value(string);
    bool read = text && strlen(text) <= LONGEST_VALUE && keep(r, text, text + strlen(text));
    json_decref(string);
    r->at = read ? end + 1 : r->at;
    return read;
}

static bool read_quoted(reader *r, const char *opening, const char *closing)
{
    if (*opening == '"' && read_escaped(r))
        return true;
    const char *from = r->at + strlen(opening);
    const char *end = from;
    while (*end && *end != '\n' && !starts(end, closing))
        end++;
    if (!starts(end, closing))
        return config_refuse(r->file, "a quote is not closed");
    r->at = end + strlen(closing);
    return keep(r, from, end);
}

/* Without quotes, a word runs to one of `stops`, or to a comment that follows a space. */
static bool read_word(reader *r, const char *stops)
{
    static const char *const quotes[][2] = {{"\"", "\""},
                                            {"'", "'"},
                                            {"\xe2\x80\x9c", "\xe2\x80\x9d"},
                                            {"\xe2\x80\x98", "\xe2\x80\x99"}};
    r->quoted = true;
    for (size_t i = 0; i < COUNT_OF(quotes); i++)
        if (starts(r->at, quotes[i][0]))
            return read_quoted(r, quotes[i][0], quotes[i][1]);
    r->quoted = false;
    const char *from = r->at;
    while (*r->at && *r->at != '\n' && !strchr(stops, *r->at)) {
        const char *next = past_spaces(r->at);
        if (next > r->at && (is_over(next) || strchr(stops, *next) || strchr(stops, ' ')))
            break;
        r->at = next > r->at ? next : r->at + 1;
    }
    return keep(r, from, r->at);
}

/* Moves to the next item of a list, which may span lines, or to its end. */
static bool has_item(reader *r)
{
    while (*(r->at = past_spaces(r->at)) && (*r->at == ',' || is_over(r->at))) {
        if (*r->at == ',')
            r->at++;
        else
            next_line(r);
    }
    return *r->at && *r->at != ']';
}

/* The items are whole sweeps, or else the values of `swept`. */
static bool read_list(reader *r, const hpsk_flag *flag, bool swept)
{
    char *values = NULL;
    size_t size = 0;
    FILE *to = open_memstream(&values, &size);
    bool read = to || config_refuse(r->file, "out of memory");
    r->at++;
    for (const char *comma = ""; read && has_item(r); comma = ",")
        read = read_word(r, ",]") && (swept ? fprintf(to, "%s%s", comma, r->word) >= 0
                                            : config_set(r->file, flag, r->word));
    if (to && fclose(to) != 0)
        read = config_refuse(r->file, "out of memory");
    if (read && *r->at++ != ']')
        read = config_refuse(r->file, "a list is not closed");
    read = read && (!swept || config_sweep(r->file, flag->name, values));
    free(values);
    return read;
}

/* What scripts write for no value, unless it is one of the flag's choices. */
static bool is_nothing(const hpsk_flag *flag, const char *word)
{
    int unused;
    hpsk_flag trial = {flag->name, flag->type, &unused, flag->argument};
    if (flag->type == HPSK_FLAG_CHOICE && flag_set(&trial, word, &(failure){0}))
        return false;
    return strcmp(word, "null") == 0 || strcmp(word, "None") == 0;
}

static bool read_value(reader *r, const hpsk_flag *flag, bool has_sign)
{
    bool is_sweep = config_is_common(r->file, flag, "sweep");
    if (*r->at == '[' && (is_sweep || r->in_sweeps))
        return read_list(r, flag, !is_sweep);
    bool is_text = flag_is_text(flag);
    if (is_over(r->at) && !(is_text && *r->at == '/')) {
        if (has_sign)
            return true;
        return flag->type == HPSK_FLAG_SWITCH
                   ? config_set(r->file, flag, "on")
                   : config_refuse(r->file, "%s needs a value", flag_plain_name(flag));
    }
    if (!read_word(r, is_text ? "" : "#"))
        return false;
    size_t length = strlen(r->word);
    if (!is_text && length > 1 && strchr(",;", r->word[length - 1]))
        r->word[length - 1] = '\0';
    if (!r->quoted && is_nothing(flag, r->word))
        return true;
    return r->in_sweeps && !is_sweep ? config_sweep(r->file, flag->name, r->word)
                                     : config_set(r->file, flag, r->word);
}

static bool read_section(reader *r)
{
    r->at = past_spaces(r->at + strspn(r->at, "["));
    if (!read_word(r, "]"))
        return false;
    r->in_sweeps = strcasecmp(r->word, "sweep") == 0;
    r->at = past_spaces(r->at);
    size_t brackets = strspn(r->at, "]");
    r->at += brackets;
    return brackets > 0 || config_refuse(r->file, "a section's name needs its closing ]");
}

static bool read_setting(reader *r)
{
    if (!read_word(r, "=: "))
        return false;
    if (!*r->word)
        return config_refuse(r->file, "a line needs the form name = value");
    const hpsk_flag *flag = config_flag(r->file, r->word);
    r->at = past_spaces(r->at);
    bool has_sign = *r->at == '=' || *r->at == ':';
    r->at = past_spaces(r->at + has_sign);
    return flag && read_value(r, flag, has_sign);
}

static bool read_line(reader *r)
{
    r->at = past_spaces(r->at);
    if (starts(r->at, "---") && is_over(past_spaces(r->at + strspn(r->at, "-"))))
        return true;
    if (!is_over(r->at) && !(*r->at == '[' ? read_section(r) : read_setting(r)))
        return false;
    r->at = past_spaces(r->at + (*r->at == ','));
    return is_over(r->at) || config_refuse(r->file, "unexpected '%.*s' at the end of the line",
                                           (int)MIN(strcspn(r->at, "\n"), 80), r->at);
}

bool config_read_lines(config_file *f, const char *text)
{
    reader *r = calloc(1, sizeof *r);
    if (!r)
        return config_refuse(f, "out of memory");
    r->file = f;
    r->at = text;
    f->line = 1;
    while (*r->at && read_line(r))
        next_line(r);
    free(r);
    return f->why->status == HPSK_OK;
}
