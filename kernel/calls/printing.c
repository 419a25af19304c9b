#include "kernel/calls/printing.h"

#include "kernel/calls/guard.h"

#include <stdarg.h>
#include <stdio.h>

static bool reserve(context *c, size_t size)
{
    call_begin(c);
    bool reserved =
        !context_overreaches(c, size) && ARRAY_TRY_RESERVE(&c->account, c->printed, size);
    call_end(c);
    return reserved;
}

/* Room for `size` more bytes and a terminator, after a header if the piece is new; or NULL. */
static unsigned char *room_for(context *c, unsigned stream, size_t size)
{
    if (!((PHASES_LIVE | PHASES_FINAL | 1U << PHASE_SAVE) >> c->phase & 1))
        return NULL;
    if (stream >= HPSK_MAX_STREAMS) {
        context_fail(c, "there is no output stream %u; the last is %d", stream,
                     HPSK_MAX_STREAMS - 1);
        return NULL;
    }
    size_t start = c->printed.count + (stream == c->piece.stream ? 0 : sizeof(piece_header));
    if (size > HPSK_MAX_PAYLOAD ||
        start + size - c->recorded > HPSK_MAX_PAYLOAD + sizeof(piece_header)) {
        context_fail(c, "one event wrote more than the limit of %zu bytes", HPSK_MAX_PAYLOAD);
        return NULL;
    }
    if (!reserve(c, start + size + 1)) {
        context_fail_memory(c);
        return NULL;
    }
    return c->printed.items + start;
}

/* Keeps the bytes that were written into that room. */
static void keep(context *c, unsigned stream, size_t size)
{
    if (size == 0)
        return;
    call_begin(c);
    if (stream != c->piece.stream) {
        c->piece = (piece_header){stream, 0};
        c->printed.count += sizeof c->piece;
    }
    c->piece.size += (uint32_t)size;
    c->printed.count += size;
    memcpy(c->printed.items + c->printed.count - c->piece.size - sizeof c->piece, &c->piece,
           sizeof c->piece);
    c->outcome |= OUTCOME_PRINTED;
    call_end(c);
}

void hpsk_fwrite(hpsk_lp *lp, unsigned stream, const void *data, size_t size)
{
    unsigned char *room = size > 0 ? room_for(lp, stream, size) : NULL;
    if (room) {
        memcpy(room, data, size);
        keep(lp, stream, size);
    }
}

void hpsk_write(hpsk_lp *lp, const void *data, size_t size)
{
    hpsk_fwrite(lp, 0, data, size);
}

static void print(context *c, unsigned stream, const char *format, va_list arguments)
{
    unsigned char *room = room_for(c, stream, 0);
    while (room) {
        size_t spare = (size_t)(c->printed.items + c->printed.capacity - room);
        va_list copy;
        va_copy(copy, arguments);
        int size = vsnprintf((char *)room, spare, format, copy);
        va_end(copy);
        if (size < 0) {
            context_fail(c, "cannot format \"%s\"", format);
            return;
        }
        room = room_for(c, stream, (size_t)size);
        if (room && (size_t)size < spare) {
            keep(c, stream, (size_t)size);
            return;
        }
    }
}

void hpsk_fprintf(hpsk_lp *lp, unsigned stream, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    print(lp, stream, format, arguments);
    va_end(arguments);
}

void hpsk_printf(hpsk_lp *lp, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    print(lp, 0, format, arguments);
    va_end(arguments);
}

void context_add_piece(context *c, unsigned stream, const void *bytes, size_t size)
{
    if (c->printed.count + size > INT32_MAX ||
        !reserve(c, c->printed.count + sizeof c->piece + size + 1)) {
        context_fail_memory(c);
        return;
    }
    memcpy(c->printed.items + c->printed.count + sizeof c->piece, bytes, size);
    keep(c, stream, size);
    c->piece.stream = HPSK_MAX_STREAMS; /* each is a piece of its own */
    c->recorded += sizeof c->piece + size;
}
