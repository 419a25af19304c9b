/* Running events past the horizon, within the window. */
#ifndef HPSK_THREAD_KERNEL_OPTIMISTIC_PHASE_H
#define HPSK_THREAD_KERNEL_OPTIMISTIC_PHASE_H

#include "thread_kernel/state.h"

/* Runs up to `*quota` unsafe events, and lowers it to what it set out to run. Returns how many ran.
 */
size_t speculate(thread_kernel *tk, size_t *quota);

#endif
