#include "cli/csv.h"

#include "cli/text_forms.h"

#include <math.h>
#include <string.h>

bool csv_begins_as_formula(const char *text)
{
    return *text == '=' || *text == '+' || *text == '-' || *text == '@' || *text == '\t' ||
           *text == '\r';
}

/* A signed number may stay as it is. */
static bool is_formula(const char *text)
{
    if (*text == '+' || *text == '-')
        return text[1] && text[1 + strspn(text + 1, "0123456789.eE")];
    return csv_begins_as_formula(text);
}

static char *put_next(char *to, const char **text)
{
    if (**text == '"')
        *to++ = '"';
    return put_character(to, text);
}

static bool needs_quotes(const char *text)
{
    return strpbrk(text, ",\"\r\n");
}

char *csv_put_text(char *to, const char *text)
{
    if (!*text)
        return to;
    bool quoted = needs_quotes(text);
    if (quoted)
        *to++ = '"';
    if (is_formula(text))
        *to++ = '\'';
    while (*text)
        to = put_next(to, &text);
    if (quoted)
        *to++ = '"';
    return to;
}

void csv_write_behind(FILE *to, const char *prefix, const char *text)
{
    char bytes[8];
    const char *quote = needs_quotes(text) ? "\"" : "";
    (void)fprintf(to, "%s%s", quote, prefix);
    while (*text)
        (void)fwrite(bytes, 1, (size_t)(put_next(bytes, &text) - bytes), to);
    (void)fputs(quote, to);
}

void csv_write_text(FILE *to, const char *text)
{
    csv_write_behind(to, is_formula(text) ? "'" : "", text);
}

void csv_write_real(FILE *to, double value)
{
    char text[REAL_ROOM];
    if (!isnan(value))
        (void)fwrite(text, 1, (size_t)(put_real(text, value) - text), to);
}
