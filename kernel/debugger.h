/* Stopping a debugger, with no effect on a program that has none. */
#ifndef HPSK_KERNEL_DEBUGGER_H
#define HPSK_KERNEL_DEBUGGER_H

#include <stdbool.h>

/* Any tracer counts. */
bool debugger_is_attached(void);

/* Acts as a breakpoint. */
void debugger_stop(void);

#endif
