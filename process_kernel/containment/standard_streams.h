/* What a handler prints to standard output and standard error. A speculative one prints nothing,
 * and runs again once it is safe. */
#ifndef HPSK_PROCESS_KERNEL_CONTAINMENT_STANDARD_STREAMS_H
#define HPSK_PROCESS_KERNEL_CONTAINMENT_STANDARD_STREAMS_H

#include "kernel/base.h"

void standard_streams_redirect(bool on);

/* Whether to drop what this call is about to print. `standard` is whether it goes to one of the
 * two.
 */
bool standard_streams_hold_back(const char *call, bool standard);

#endif
