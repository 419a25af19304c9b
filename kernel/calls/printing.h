/* Output from handlers. */
#ifndef HPSK_KERNEL_CALLS_PRINTING_H
#define HPSK_KERNEL_CALLS_PRINTING_H

#include "kernel/context.h"

/* Adds a piece of one of the kernel's own streams to the running handler's output. */
void context_add_piece(context *c, unsigned stream, const void *bytes, size_t size);

/* While recording: adds an event that the running handler sent to its output. */
static inline void context_record_sent(context *c, const event *e)
{
    context_add_piece(c, STREAM_SENT, e, sizeof *e + e->size);
}

#endif
