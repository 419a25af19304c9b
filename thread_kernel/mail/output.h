/* Committed output. It travels as events to thread 0 of rank 0, where a queue puts it in order. */
#ifndef HPSK_THREAD_KERNEL_MAIL_OUTPUT_H
#define HPSK_THREAD_KERNEL_MAIL_OUTPUT_H

#include "thread_kernel/state.h"

void output_post(thread_kernel *tk, event *output);
void output_hold(thread_kernel *tk, event *output);

/* Passes what is held, up to and including `last`, to the sink. Nothing earlier may still come. */
void output_release(thread_kernel *tk, const event_key *last);

void output_destroy(thread_kernel *tk);

#endif
