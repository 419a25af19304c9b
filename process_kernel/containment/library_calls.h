/* What stands before a handler's calls to the C library, while faults are contained.
 *
 * `assert`, `abort` and `exit` leave the handler. Printing to the standard streams makes a
 * speculative event wait until it is safe, so that no stray message gets out. Locks are counted. */
#ifndef HPSK_PROCESS_KERNEL_CONTAINMENT_LIBRARY_CALLS_H
#define HPSK_PROCESS_KERNEL_CONTAINMENT_LIBRARY_CALLS_H

#include "kernel/calls/guard.h"

void library_calls_redirect(bool on);

#endif
