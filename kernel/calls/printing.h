/* Output from handlers. */
#ifndef HPSK_KERNEL_CALLS_PRINTING_H
#define HPSK_KERNEL_CALLS_PRINTING_H

#include "kernel/context.h"

/* While recording: adds an event that the running handler sent to its output. */
void context_record_sent(context *c, const event *e);

#endif
