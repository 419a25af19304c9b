#include "cli/config/text.h"

#include <errno.h>
#include <iconv.h>
#include <stdio.h>
#include <stdlib.h>

#define LARGEST ((size_t)LARGEST_CONFIG_MIB << 20)

static char *read_bytes(const char *path, size_t *size, failure *why)
{
    FILE *from = fopen(path, "re");
    char *bytes = NULL;
    FILE *to = from ? open_memstream(&bytes, size) : NULL;
    char block[1 << 14];
    size_t total = 0;
    for (size_t got; to && total <= LARGEST && (got = fread(block, 1, sizeof block, from)) > 0;)
        total += fwrite(block, 1, got, to) == got ? got : LARGEST + 1;
    if (!to || ferror(from))
        failure_set(why, HPSK_INVALID, "cannot read %s: %s", path, strerror(errno));
    else if (total > LARGEST)
        failure_set(why, HPSK_INVALID, "%s is past the limit of %d MiB", path, LARGEST_CONFIG_MIB);
    if (from)
        (void)fclose(from);
    if (to && fclose(to) != 0)
        failure_set(why, HPSK_FAILED, "out of memory");
    if (why->status == HPSK_OK)
        return bytes;
    free(bytes);
    return NULL;
}

/* Without a byte-order mark, a first character in ASCII shows the order. */
static const char *wide_encoding(const char *bytes, size_t size)
{
    if (size >= 4 && (memcmp(bytes, "\xff\xfe\0", 4) == 0 || memcmp(bytes, "\0\0\xfe\xff", 4) == 0))
        return "UTF-32";
    if (size < 2)
        return NULL;
    if (memcmp(bytes, "\xff\xfe", 2) == 0 || memcmp(bytes, "\xfe\xff", 2) == 0)
        return "UTF-16";
    return !bytes[0] ? "UTF-16BE" : !bytes[1] ? "UTF-16LE" : NULL;
}

/* NULL if the bytes are not of that encoding. */
static char *to_utf8(const char *encoding, char *bytes, size_t *size)
{
    iconv_t converter = iconv_open("UTF-8", encoding);
    if ((intptr_t)converter == -1)
        return NULL;
    size_t room = 2 * *size;
    char *text = calloc(room + 1, 1);
    char *to = text;
    if (text && iconv(converter, &bytes, size, &to, &room) != SIZE_MAX) {
        *size = (size_t)(to - text);
    } else {
        free(text);
        text = NULL;
    }
    iconv_close(converter);
    return text;
}

/* Drops byte-order marks, which joined files have anywhere, and the end mark of DOS. */
static void tidy(char *text)
{
    char *to = text;
    for (const char *at = text; *at; at++) {
        if (strncmp(at, "\xef\xbb\xbf", 3) == 0)
            at += 2;
        else if (*at == '\r' && at[1] != '\n' && at[1] != '\r')
            *to++ = '\n';
        else if (*at != '\r' && *at != '\x1a')
            *to++ = *at;
    }
    *to = '\0';
}

char *config_text(const char *path, failure *why)
{
    size_t size = 0;
    char *text = read_bytes(path, &size, why);
    if (!text)
        return NULL;
    const char *encoding = wide_encoding(text, size);
    if (encoding) {
        char *bytes = text;
        text = to_utf8(encoding, bytes, &size);
        free(bytes);
    }
    if (!text || strlen(text) != size) {
        failure_set(why, HPSK_INVALID, "%s is not plain text; is it compressed, or damaged?", path);
        free(text);
        return NULL;
    }
    tidy(text);
    return text;
}
