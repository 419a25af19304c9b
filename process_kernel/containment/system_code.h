/* The code that may hold locks of its own: the C library, the allocator, the loader and the
 * unwinder. */
#ifndef HPSK_PROCESS_KERNEL_CONTAINMENT_SYSTEM_CODE_H
#define HPSK_PROCESS_KERNEL_CONTAINMENT_SYSTEM_CODE_H

#include "kernel/base.h"

#include <stdarg.h>

/* Finds it, once in a process. Call this before the rest. */
void system_code_survey(void);

bool is_system_code(uintptr_t address);

/* The function that a call by this name reaches, or NULL. */
void *library_function(const char *name);

/* vsnprintf takes no lock either, but leaves no frame to be known by. This stands in for it. */
int format_in_frame(char *text, size_t size, const char *format, va_list arguments);

/* In a signal handler: whether the interrupted frames below `frame` can be left with no lock held.
 * A fault is at a model's bad pointer, which rules out more than a signal at any moment does. */
bool can_leave_frames(uintptr_t frame, bool is_fault);

#endif
