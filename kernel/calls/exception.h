/* A C++ exception, as C can see it through the Itanium ABI. */
#ifndef HPSK_KERNEL_CALLS_EXCEPTION_H
#define HPSK_KERNEL_CALLS_EXCEPTION_H

#include <stddef.h>
#include <unwind.h>

/* Catches the exception, describes it and frees it. */
void exception_consume(struct _Unwind_Exception *thrown, char *text, size_t size);

#endif
