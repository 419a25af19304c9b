#include "fields.h"

#include <ctype.h>
#include <string.h>

#define SAMPLE_BYTES 8192

static bool is_blank(char c)
{
    return c == ' ' || c == '\t';
}

bool is_spreadsheet_error(const char *text)
{
    size_t length = text[0] == '#' ? strspn(text + 1, "ABCDEFGHIJKLMNOPQRSTUVWXYZ/0") : 0;
    return length >= 3 &&
           (text[length + 1] == '!' || text[length + 1] == '?' || strncmp(text, "#N/A", 4) == 0);
}

static bool starts_comment(const char *line)
{
    return (*line == '#' && !is_spreadsheet_error(line)) || *line == '%' ||
           strncmp(line, "//", 2) == 0 || strncmp(line, "```", 3) == 0;
}

/* As in "1,2 # note", but not "Pump #3". */
static bool starts_remark(const char *at)
{
    return is_blank(at[0]) && at[1] == '#' && (!at[2] || isspace((unsigned char)at[2]));
}

/* Whether the comma at `at` is the decimal mark in a number that stands between blanks. */
static bool is_decimal_comma(const char *line, const char *end, const char *at)
{
    const char *before = at;
    while (before > line && (isdigit((unsigned char)before[-1]) || before[-1] == '-'))
        before--;
    size_t after = strspn(at + 1, "0123456789eE+-%");
    return before < at && before > line && is_blank(before[-1]) && isdigit((unsigned char)at[1]) &&
           (at + 1 + after >= end || is_blank(at[1 + after]));
}

/* The separator that one line suggests, or 0. */
static char suggestion(const char *line, const char *end)
{
    bool seen[128] = {false};
    bool quoted = false;
    size_t gaps = 0;
    size_t decimal_commas = 0;
    while (end > line && is_blank(end[-1]))
        end--;
    for (const char *at = line; at < end && (quoted || !starts_remark(at)); at++) {
        quoted ^= *at == '"';
        if (quoted || (unsigned char)*at >= 128)
            continue;
        bool padding = is_blank(*at) && (strchr(",;|", at[-1]) || strchr(",;|", at[1]));
        gaps += is_blank(*at) && !is_blank(at[1]) && !padding;
        if (*at == ',' && is_decimal_comma(line, end, at))
            decimal_commas++;
        else if (!padding)
            seen[(int)*at] = true;
    }
    /* "Gate 1,2" is two fields, and "1 2 0,5" is three. */
    seen[','] |= decimal_commas > 0 && gaps < 2;
    for (const char *candidate = "\t;|, "; *candidate; candidate++)
        if (seen[(int)*candidate])
            return *candidate;
    return 0;
}

/* The file's last lines vote, since titles and remarks come first. */
char find_separator(const char *bytes)
{
    if (strncasecmp(bytes, "sep=", 4) == 0 && bytes[4] && strchr("\t;|, ", bytes[4]))
        return bytes[4];
    size_t votes[128] = {0};
    char winner = ',';
    size_t sampled = 0;
    for (const char *end = bytes + strlen(bytes); end > bytes && sampled < SAMPLE_BYTES; end--) {
        const char *newline = memrchr(bytes, '\n', (size_t)(end - bytes));
        const char *start = newline ? newline + 1 : bytes;
        const char *line = start + strspn(start, " \t");
        char vote = 0;
        if (line < end && !starts_comment(line))
            vote = suggestion(line, end);
        /* Titles have spaces, whatever the table has. */
        if (vote && (votes[(int)vote] += vote == ' ' ? 1 : 2) > votes[(int)winner])
            winner = vote;
        sampled += vote ? (size_t)(end - line) : 0;
        if (!newline)
            break;
        end = start;
    }
    return winner;
}

/* Removes the quotes of the field at `at`, and returns what follows them; NULL if they never end.
 */
static char *unquote(char *at)
{
    char *to = at;
    for (at++; *at != '"' || at[1] == '"'; at += *at == '"' ? 2 : 1) {
        if (!*at)
            return NULL;
        *to++ = *at;
    }
    *to = '\0';
    return at + 1;
}

static char *skip_padding(char *at, char separator)
{
    while ((*at == ' ' || (*at == '\t' && separator != '\t')) && !starts_remark(at))
        at++;
    return at;
}

static bool ends_field(const char *at, char separator)
{
    return !*at || *at == separator || (separator == ' ' && *at == '\t') || starts_remark(at);
}

const char *split_wide_fields(char *line, char separator, char **items, size_t room, size_t *count,
                              size_t *total)
{
    *count = *total = 0;
    if (starts_comment(line + strspn(line, " \t")))
        return NULL;
    char *at = line;
    for (bool more = true; more && *count <= room;) {
        char *field = at = skip_padding(at, separator);
        bool quoted = *at == '"';
        if (quoted && !(at = unquote(at)))
            return "a quotation mark is not closed on this line";
        for (; !ends_field(at, separator); at++)
            if (quoted && !is_blank(*at))
                return "text follows a closing quotation mark";
        more = *at && !starts_remark(at) && !(separator == ' ' && at[1] == '#');
        *at++ = '\0';
        field = trimmed(field);
        if (++*total <= room)
            items[*total - 1] = field;
        if (*field)
            *count = *total;
    }
    return NULL;
}

const char *split_fields(char *line, char separator, fields *out)
{
    size_t total;
    const char *fault =
        split_wide_fields(line, separator, out->items, MAX_FIELDS, &out->count, &total);
    if (out->count <= MAX_FIELDS)
        return fault;
    out->count = MAX_FIELDS;
    return "the row is past the limit of 64 fields";
}
