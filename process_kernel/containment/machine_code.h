/* What the instructions of a function in the C library show. All of it is safe in a signal handler.
 * On a processor that is not known here, every function takes a lock. */
#ifndef HPSK_PROCESS_KERNEL_CONTAINMENT_MACHINE_CODE_H
#define HPSK_PROCESS_KERNEL_CONTAINMENT_MACHINE_CODE_H

#include "kernel/base.h"

/* The start of the function that holds the address, or 0. */
uintptr_t function_start(uintptr_t address);

/* Whether it has a compare-and-swap, as every lock of the library's own begins with, or calls one
 * of these functions. */
bool function_takes_lock(uintptr_t start, const uintptr_t *lockers, size_t count);

/* The function to which it hands over without leaving a frame, or 0. */
uintptr_t function_successor(uintptr_t start);

#endif
