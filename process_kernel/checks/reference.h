/* The sequential reference: one heap, one event at a time. It defines the right answer. */
#ifndef HPSK_PROCESS_KERNEL_CHECKS_REFERENCE_H
#define HPSK_PROCESS_KERNEL_CHECKS_REFERENCE_H

#include "kernel/context.h"
#include "kernel/queue/slot_heap.h"
#include "process_kernel/checks/rollback_check.h"

typedef struct {
    context context;
    slot_array pending;
    stamp limit;
    output_sink sink;
    rollback_check check;
} reference;

/* `r` is zeroed, and `w` is a world of one thread in one rank. */
void reference_init(reference *r, world *w, output_sink sink, jmp_buf *escape);
void reference_destroy(reference *r);

void reference_start_lps(reference *r);

/* Copies an event into the heap. */
void reference_add_event(reference *r, const event *header, const void *payload);

/* Runs the next event, if it is before the limit and nothing has failed. Returns whether it did. */
bool reference_step(reference *r);

/* As thread_kernel_run. */
void reference_run(reference *r, stamp start, stamp end);

void reference_finish_lps(reference *r, double time);

#endif
