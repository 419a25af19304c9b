/* Saying on standard error why a fault must end the process. Both are safe in a signal handler, and
 * so do not ask the model for the LP's name. */
#ifndef HPSK_KERNEL_CALLS_LAST_WORDS_H
#define HPSK_KERNEL_CALLS_LAST_WORDS_H

#include "kernel/context.h"

/* For a handler that cannot be left. It no longer counts as running. */
void last_words_of_handler(context *c, const char *cause);

/* For a bad address that the kernel itself has used. */
void last_words_of_kernel(const context *c);

#endif
