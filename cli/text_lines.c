#include "cli/text_lines.h"

#include <errno.h>
#include <stdarg.h>

static bool cannot_read(const text_lines *in)
{
    return failure_set(in->why, HPSK_INVALID, "cannot read %s: %s", in->path, strerror(errno));
}

bool lines_open(text_lines *in, const char *path, failure *why)
{
    *in = (text_lines){path, fopen(path, "re"), why};
    if (!in->file)
        return cannot_read(in);
    int first = getc(in->file);
    in->wide = first == 0xff || first == 0xfe;
    if (in->wide)
        (void)getc(in->file);
    else
        (void)ungetc(first, in->file);
    return true;
}

void lines_close(text_lines *in)
{
    (void)fclose(in->file);
}

bool lines_refuse(text_lines *in, const char *format, ...)
{
    char cause[256];
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(cause, sizeof cause, format, arguments);
    va_end(arguments);
    return failure_set(in->why, HPSK_INVALID, "%s:%zu: %s", in->path, MAX(in->number, 1), cause);
}

static int next_byte(text_lines *in)
{
    int byte = getc_unlocked(in->file);
    for (int zeros = 0; in->wide && byte == 0 && zeros < 3; zeros++)
        byte = getc_unlocked(in->file);
    return byte;
}

/* Any line end becomes \n. */
static int next_character(text_lines *in)
{
    int byte = next_byte(in);
    if (byte != '\r')
        return byte;
    byte = next_byte(in);
    if (byte != '\n')
        (void)ungetc(byte, in->file);
    return '\n';
}

/* A byte-order mark, no-break and zero-width spaces, a tab, and the end mark of DOS. */
static void blank_out_spaces(char *text)
{
    static const char *const spaces[] = {"\xef\xbb\xbf", "\xc2\xa0", "\xe2\x80\x8b", "\t", "\x1a"};
    for (size_t i = 0; i < COUNT_OF(spaces); i++)
        for (char *at = text; (at = strstr(at, spaces[i]));)
            memset(at, ' ', strlen(spaces[i]));
}

static bool read_line(text_lines *in)
{
    int c = next_character(in);
    if (c == EOF)
        return ferror(in->file) && cannot_read(in);
    in->number++;
    size_t length = 0;
    for (; c != EOF && c != '\n'; c = next_character(in)) {
        if (c == 0)
            return lines_refuse(in, "this is not plain text; is it compressed, or damaged?");
        if (length == LONGEST_LINE)
            return lines_refuse(in, "the line is past the limit of %d bytes", LONGEST_LINE);
        in->text[length++] = (char)c;
    }
    in->text[length] = '\0';
    return true;
}

bool lines_next(text_lines *in)
{
    while (read_line(in)) {
        in->text[strcspn(in->text, "#")] = '\0';
        blank_out_spaces(in->text);
        if (in->text[strspn(in->text, " ")] != '\0')
            return true;
    }
    return false;
}
