#include "text.h"

#include "formats.h"

#include <errno.h>
#include <iconv.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#define SNIFFED_BYTES 4096

static bool too_large(const text *t, problem *p)
{
    return complain(p, t->path, 0, "the file is past the limit of 2 GiB");
}

static bool check_packaging(const text *t, size_t size, problem *p)
{
    const char *description =
        describe_packaging(t->bytes, size < SNIFFED_BYTES ? size : SNIFFED_BYTES);
    return !description || complain(p, t->path, 0, "%s", description);
}

/* Reads pipes too. Stops early at what can only be binary, such as /dev/zero. */
static bool read_all(text *t, FILE *file, size_t *size, problem *p)
{
    struct stat facts;
    if (fstat(fileno(file), &facts) == 0 && (size_t)facts.st_size > MAX_FILE_BYTES)
        return too_large(t, p);
    for (size_t capacity = SNIFFED_BYTES; !feof(file); capacity *= 2) {
        char *grown = realloc(t->bytes, capacity + 2);
        if (!grown)
            return complain(p, t->path, 0, "the file does not fit in memory");
        t->bytes = grown;
        *size += fread(t->bytes + *size, 1, capacity + 1 - *size, file);
        t->bytes[*size] = '\0';
        if (ferror(file))
            return complain(p, t->path, 0, "cannot read it: %s", strerror(errno));
        if (*size > MAX_FILE_BYTES)
            return too_large(t, p);
        if (!check_packaging(t, *size, p))
            return false;
        if (memmem(t->bytes, *size < SNIFFED_BYTES ? *size : SNIFFED_BYTES, "\0\0\0\0\0\0\0\0", 8))
            return complain(p, t->path, 0, "this is not a text file");
    }
    return true;
}

/* By the byte-order mark, or by where the zeros of the first ASCII character lie. */
static const char *wide_encoding(const unsigned char *b, size_t size)
{
    if (size >= 4 && !b[2] && !b[3] && (!b[1] || (b[0] == 0xff && b[1] == 0xfe)))
        return "UTF-32LE";
    if (size >= 4 && !b[0] && !b[1])
        return "UTF-32BE";
    if (size >= 2 && (!b[1] || (b[0] == 0xff && b[1] == 0xfe)))
        return "UTF-16LE";
    if (size >= 2 && (!b[0] || (b[0] == 0xfe && b[1] == 0xff)))
        return "UTF-16BE";
    return NULL;
}

static bool convert(text *t, const char *encoding, size_t *size, problem *p)
{
    size_t room = *size / 2 * 3 + 4;
    char *converted = allocate(p, room, 1);
    iconv_t converter = iconv_open("UTF-8", encoding);
    char *from = t->bytes;
    char *to = converted;
    bool opened = (intptr_t)converter != -1;
    bool done = converted && opened && iconv(converter, &from, size, &to, &room) != (size_t)-1;
    if (opened)
        iconv_close(converter);
    free(t->bytes);
    t->bytes = converted;
    *size = (size_t)(to - converted);
    return done || complain(p, t->path, 0, "it starts as %s text, but is damaged", encoding);
}

static bool normalise(text *t, size_t size, problem *p)
{
    static const struct {
        const char *from;
        char to; /* 0 drops it */
    } changes[] = {{"\r\r\n", '\n'},     {"\r\n", '\n'},    {"\r", '\n'},
                   {"\f", '\n'},         {"\x1a", 0},       {"\xef\xbb\xbf", 0},
                   {"\xe2\x80\x8b", 0},  {"\xc2\xa0", ' '}, {"\xe2\x80\xaf", ' '},
                   {"\xe2\x88\x92", '-'}};
    const size_t change_count = sizeof changes / sizeof changes[0];
    t->bytes[size] = '\0';
    char *to = t->bytes;
    size_t line = 1;
    for (const char *at = t->bytes; at < t->bytes + size;) {
        unsigned char byte = (unsigned char)*at;
        size_t i = (byte >= ' ' && byte < 0x80) || byte == '\n' ? change_count : 0;
        while (i < change_count && strncmp(at, changes[i].from, strlen(changes[i].from)) != 0)
            i++;
        if (i == change_count && byte < ' ' && byte != '\n' && byte != '\t')
            return complain(p, t->path, line, "this is not plain text: it has the byte 0x%02x",
                            byte);
        *to = *(i < change_count ? &changes[i].to : at);
        at += i < change_count ? strlen(changes[i].from) : 1;
        line += *to == '\n';
        to += *to != '\0';
    }
    *to = '\0';
    return true;
}

bool text_open(text *t, const char *path, problem *p)
{
    *t = (text){.path = path};
    FILE *file = fopen(path, "re");
    if (!file)
        return complain(p, path, 0, "cannot read it: %s", strerror(errno));
    size_t size = 0;
    bool read = read_all(t, file, &size, p);
    (void)fclose(file);
    if (!read || !t->bytes)
        return false;
    const char *encoding = wide_encoding((const unsigned char *)t->bytes, size);
    if ((encoding && !convert(t, encoding, &size, p)) || !t->bytes || !normalise(t, size, p))
        return false;
    t->next = t->bytes;
    return check_packaging(t, strnlen(t->bytes, SNIFFED_BYTES), p);
}

void text_close(text *t)
{
    free(t->bytes);
    t->bytes = t->next = NULL;
}

char *text_line(text *t)
{
    char *line = t->next;
    if (!line || !*line)
        return NULL;
    t->next = strchrnul(line, '\n');
    if (*t->next)
        *t->next++ = '\0';
    t->line++;
    return line;
}

char *trimmed(char *string)
{
    string += strspn(string, " \t");
    char *end = string + strlen(string);
    while (end > string && (end[-1] == ' ' || end[-1] == '\t'))
        *--end = '\0';
    return string;
}

bool text_check_encoding(const text *t, const char *string, problem *p)
{
    for (const unsigned char *at = (const unsigned char *)string; *at;) {
        unsigned char lead = *at++;
        int more = lead < 0x80   ? 0
                   : lead < 0xc2 ? -1
                   : lead < 0xe0 ? 1
                   : lead < 0xf0 ? 2
                   : lead < 0xf5 ? 3
                                 : -1;
        for (; more > 0 && (*at & 0xc0) == 0x80; more--)
            at++;
        if (more != 0)
            return complain(
                p, t->path, t->line,
                "the byte 0x%02x is not UTF-8, and could be from any code page; save the "
                "file as UTF-8",
                lead);
    }
    return true;
}
