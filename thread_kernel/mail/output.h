/* Committed output. It travels as events to thread 0 of rank 0, where a queue puts it in order. */
#ifndef HPSK_THREAD_KERNEL_MAIL_OUTPUT_H
#define HPSK_THREAD_KERNEL_MAIL_OUTPUT_H

#include "thread_kernel/mail/mail.h"

void output_post(mail *m, event *output);

/* Where the thread must wait for global time, lest its output pile up; or STAMP_NEVER. */
stamp output_pause(mail *m);

void output_hold(mail *m, event *output);

/* Passes what is held, up to and including `last`, to the sink. Nothing earlier may still come. */
void output_release(mail *m, const event_key *last);

void output_destroy(mail *m);

#endif
