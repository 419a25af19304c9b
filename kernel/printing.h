/* What a handler prints is kept as pieces, each for one stream. */
#ifndef HPSK_KERNEL_PRINTING_H
#define HPSK_KERNEL_PRINTING_H

#include "kernel/event.h"

/* A piece of this stream is an event that the handler sent, header and all. */
#define STREAM_SENT (HPSK_MAX_STREAMS + 1)

/* Stands, unaligned, before each piece's bytes. */
typedef struct {
    uint32_t stream, size;
} piece_header;

/* Reads the piece at `*at` and moves past it. Returns its bytes. */
static inline const unsigned char *next_piece(const unsigned char **at, piece_header *header)
{
    memcpy(header, *at, sizeof *header);
    *at += sizeof *header + header->size;
    return *at - header->size;
}

#endif
