/* Noticing that a handler has called a function of which the kernel knows nothing.
 *
 * Every call from the model's code or the C++ library to another library passes a stub that marks
 * the handler's conduct, unless the function is known to leave nothing behind when it returns. */
#ifndef HPSK_PROCESS_KERNEL_CONTAINMENT_UNKNOWN_CALLS_H
#define HPSK_PROCESS_KERNEL_CONTAINMENT_UNKNOWN_CALLS_H

#include "kernel/calls/conduct.h"

/* Puts stubs before the calls of all such code in the code map, where no stand-in is yet. Returns
 * false if some calls would go unseen. One thread at a time may call this and the next. */
bool unknown_calls_watch(void);
void unknown_calls_forget(void);

/* Says whose conduct this thread's calls mark, or NULL. Returns what it was before. */
conduct *unknown_calls_mark(conduct *marked);

/* A handler that takes the address of a library's function may get one of these. */
bool is_unknown_call_stub(uintptr_t address);

#endif
