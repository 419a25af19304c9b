/* For --check-rollback: a handler's use of the C library's memory, random numbers and streams,
 * which no rollback undoes. */
#ifndef HPSK_PROCESS_KERNEL_CONTAINMENT_OUTSIDE_USE_H
#define HPSK_PROCESS_KERNEL_CONTAINMENT_OUTSIDE_USE_H

#include "kernel/context.h"

void outside_calls_redirect(bool on);

/* Gives the context its `outside`, and takes it away. */
void outside_watch(context *c);
void outside_release(context *c);

/* Call this before each run of an event that may be undone, and then after its undoing or its end.
 */
void outside_begin(context *c, hpsk_id lp, bool first_run);

/* In its place, for an event that will not be undone. Only its calls are watched. */
void outside_begin_only_run(context *c);

/* What it costs to examine the LP's blocks, in bytes. */
size_t outside_bytes(const context *c, hpsk_id lp);

/* What is wrong with the run, or NULL. */
const char *outside_fault(context *c, hpsk_id lp);

/* The first returns `start`. */
void *outside_note_allocated(void *start, size_t size);
void outside_note_freed(void *start);

void outside_note_printing(context *c, const char *call);

#endif
