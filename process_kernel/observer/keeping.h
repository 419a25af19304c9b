/* The observer in a checkpoint, so that a trace and a critical path go on as if unbroken. */
#ifndef HPSK_PROCESS_KERNEL_OBSERVER_KEEPING_H
#define HPSK_PROCESS_KERNEL_OBSERVER_KEEPING_H

#include "process_kernel/observer/observer.h"

/* Returns false without memory. The bytes are for free(). */
bool observer_save(const observer *o, char **bytes, size_t *size);

/* `o` is new. It stays so if the saved one followed other events. */
bool observer_load(observer *o, const char *bytes, size_t size, failure *why);

#endif
