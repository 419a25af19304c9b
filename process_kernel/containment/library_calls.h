/* What stands before a handler's calls to the C library, while faults are contained.
 *
 * `assert`, `abort` and `exit` leave the handler. Printing to the standard streams makes a
 * speculative event wait until it is safe, so that no stray message gets out. Locks are counted. */
#ifndef HPSK_PROCESS_KERNEL_CONTAINMENT_LIBRARY_CALLS_H
#define HPSK_PROCESS_KERNEL_CONTAINMENT_LIBRARY_CALLS_H

#include "kernel/calls/guard.h"

void library_calls_redirect(bool on);

/* Whether a handler can be left without harm to locks that it has taken, the kernel's books or its
 * LP. */
bool can_leave_handler(const guard *g);

/* Says on standard error why a fault must end the process. */
void explain_fatal_fault(const guard *g, const char *cause);

#endif
