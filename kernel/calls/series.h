/* The hpsk_series calls. A record that may yet be undone or checked waits in the handler's output.
 */
#ifndef HPSK_KERNEL_CALLS_SERIES_H
#define HPSK_KERNEL_CALLS_SERIES_H

#include "kernel/context.h"

/* Adds a piece of STREAM_SERIES to the thread's bins, or else fails the handler. */
void series_commit_piece(context *c, const unsigned char *bytes);

#endif
