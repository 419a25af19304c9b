/* Calls to the C library that go wrong, or print, if they are given no name. */
#ifndef HPSK_TESTS_ASTRAY_CALLS_H
#define HPSK_TESTS_ASTRAY_CALLS_H

#include <stddef.h>

/* Either `name` is "123" and `length` is 3, or they are NULL and 40. */
long astray_call(const char *call, const char *name, size_t length);

#endif
