#include "process_kernel/containment/stream_buffers.h"

#include "process_kernel/containment/imports.h"

#include <stdio.h>
#include <stdio_ext.h>
#include <string.h>
#include <unistd.h>
#include <wchar.h>

/* std::basic_streambuf of the GNU C++ library, whose layout its ABI fixes. Other libraries always
 * print through the C streams. */
enum { SYNC = 6, XSPUTN = 12, OVERFLOW = 13, VIRTUAL_FUNCTIONS };

typedef struct {
    ptrdiff_t to_top;
    const struct {
        const void *functions;
        const char *name;
    } * type;
    any_function *functions[VIRTUAL_FUNCTIONS];
} virtual_table;

typedef struct {
    void *start, *next, *end;
} area;

typedef struct {
    any_function **functions;
    area get, put;
} streambuf;

#define UNSYNCHRONISED "N9__gnu_cxx13stdio_filebufI"

/* All are NULL in a program without that library. */
#define FROM_CXX(name) __asm__(name) __attribute__((weak))
extern const ptrdiff_t *cxx_out FROM_CXX("_ZSt4cout");
extern const ptrdiff_t *cxx_err FROM_CXX("_ZSt4cerr");
extern const ptrdiff_t *cxx_wide_out FROM_CXX("_ZSt5wcout");
extern const ptrdiff_t *cxx_wide_err FROM_CXX("_ZSt5wcerr");
streambuf *buffer_of(const void *ios) FROM_CXX("_ZNKSt9basic_iosIcSt11char_traitsIcEE5rdbufEv");
streambuf *wide_buffer_of(const void *ios)
    FROM_CXX("_ZNKSt9basic_iosIwSt11char_traitsIwEE5rdbufEv");

typedef struct {
    virtual_table table; /* first, so that a buffer's functions lead here */
    FILE *stream;        /* of its own, since stdout may be set to wide characters; never closed */
    bool wide;
    streambuf *buffer, before;
} bypass;

static bypass bypasses[4];
static bool made_line_buffered;

static const virtual_table *table_of(const streambuf *buffer)
{
    return (const virtual_table *)((char *)buffer->functions - offsetof(virtual_table, functions));
}

static const bypass *bypass_of(const streambuf *buffer)
{
    return (const bypass *)table_of(buffer);
}

static bool put_as_utf8(uint32_t code, FILE *stream)
{
    static const unsigned char leads[] = {0, 0xc0, 0xe0, 0xf0};
    unsigned char bytes[4];
    size_t more = (size_t)(code >= 0x80) + (code >= 0x800) + (code >= 0x10000);
    for (size_t i = more; i > 0; i--, code >>= 6)
        bytes[i] = (unsigned char)(0x80 | (code & 0x3f));
    bytes[0] = (unsigned char)(leads[more] | code);
    return fwrite(bytes, more + 1, 1, stream) == 1;
}

static ptrdiff_t on_xsputn(streambuf *buffer, const void *text, ptrdiff_t count)
{
    const bypass *b = bypass_of(buffer);
    if (!b->wide)
        return (ptrdiff_t)fwrite(text, 1, (size_t)count, b->stream);
    ptrdiff_t done = 0;
    while (done < count && put_as_utf8((uint32_t)((const wchar_t *)text)[done], b->stream))
        done++;
    return done;
}

static int on_sync(streambuf *buffer)
{
    return fflush(bypass_of(buffer)->stream);
}

/* EOF and WEOF have the same bits. */
static int on_overflow(streambuf *buffer, int character)
{
    const bypass *b = bypass_of(buffer);
    if (character == EOF)
        return on_sync(buffer);
    if (b->wide)
        return put_as_utf8((uint32_t)character, b->stream) ? character : EOF;
    return fputc(character, b->stream);
}

/* The buffer itself changes, since other streams may share it. With no room to put characters in,
 * it calls a virtual function for each. */
static void open_bypass(bypass *b, const ptrdiff_t *const *cxx_stream, int file, bool wide)
{
    streambuf *(*find)(const void *) = wide ? wide_buffer_of : buffer_of;
    if (b->buffer || !cxx_stream || !*cxx_stream || !find)
        return;
    streambuf *buffer = find((const char *)cxx_stream + (*cxx_stream)[-3]); /* its virtual base */
    if (!buffer || !table_of(buffer)->type ||
        strncmp(table_of(buffer)->type->name, UNSYNCHRONISED, strlen(UNSYNCHRONISED)) != 0 ||
        buffer->functions[SYNC] == (any_function *)on_sync)
        return;
    FILE *stream = b->stream ? b->stream : fdopen(file, "w");
    if (!stream)
        return;
    ((int (*)(streambuf *))buffer->functions[SYNC])(buffer);
    *b = (bypass){*table_of(buffer), stream, wide, buffer, *buffer};
    b->table.functions[SYNC] = (any_function *)on_sync;
    b->table.functions[XSPUTN] = (any_function *)on_xsputn;
    b->table.functions[OVERFLOW] = (any_function *)on_overflow;
    buffer->put = (area){0};
    buffer->functions = b->table.functions;
}

void stream_buffers_bypass_cxx(void)
{
    open_bypass(&bypasses[0], &cxx_out, STDOUT_FILENO, false);
    open_bypass(&bypasses[1], &cxx_err, STDERR_FILENO, false);
    open_bypass(&bypasses[2], &cxx_wide_out, STDOUT_FILENO, true);
    open_bypass(&bypasses[3], &cxx_wide_err, STDERR_FILENO, true);
}

/* A line-buffered stream shows the macro no room, but only from its next flush of some text. */
void stream_buffers_bypass_c(void)
{
    flockfile(stdout);
    if (!__flbf(stdout) && __fbufsize(stdout) != 1 && fwide(stdout, 0) <= 0 &&
        setvbuf(stdout, NULL, _IOLBF, 0) == 0) {
        stdout->_IO_write_end = stdout->_IO_write_ptr;
        made_line_buffered = !isatty(fileno(stdout));
    }
    funlockfile(stdout);
}

void stream_buffers_restore(void)
{
    for (bypass *b = bypasses; b < bypasses + COUNT_OF(bypasses); b++) {
        if (!b->buffer)
            continue;
        (void)fflush(b->stream);
        *b->buffer = b->before;
        b->buffer = NULL;
    }
    if (made_line_buffered)
        (void)setvbuf(stdout, NULL, _IOFBF, 0);
    made_line_buffered = false;
}
