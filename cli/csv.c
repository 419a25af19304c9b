#include "cli/csv.h"

#include "cli/text_forms.h"

#include <math.h>
#include <stdbool.h>
#include <string.h>

static bool is_formula(const char *text)
{
    if (*text == '+' || *text == '-')
        return text[1] && text[1 + strspn(text + 1, "0123456789.eE")];
    return *text == '=' || *text == '@' || *text == '\t' || *text == '\r';
}

static char *put_start(char *to, const char *text, bool quoted)
{
    if (quoted)
        *to++ = '"';
    if (is_formula(text))
        *to++ = '\'';
    return to;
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
    for (to = put_start(to, text, quoted); *text;)
        to = put_next(to, &text);
    if (quoted)
        *to++ = '"';
    return to;
}

void csv_write_text(FILE *to, const char *text)
{
    char bytes[8];
    bool quoted = needs_quotes(text);
    (void)fwrite(bytes, 1, (size_t)(put_start(bytes, text, quoted) - bytes), to);
    while (*text)
        (void)fwrite(bytes, 1, (size_t)(put_next(bytes, &text) - bytes), to);
    if (quoted)
        (void)fputc('"', to);
}

void csv_write_real(FILE *to, double value)
{
    char text[REAL_ROOM];
    if (!isnan(value))
        (void)fwrite(text, 1, (size_t)(put_real(text, value) - text), to);
}
