/* The printf family, as stand-ins that all lead to one function of the including file's. */
#ifndef HPSK_PROCESS_KERNEL_CONTAINMENT_PRINT_CALLS_H
#define HPSK_PROCESS_KERNEL_CONTAINMENT_PRINT_CALLS_H

#include "process_kernel/containment/redirect.h"

#include <stdarg.h>
#include <stdio.h>

/* The including file defines this. A stand-in takes no argument of ours to find it by. */
static int on_vfprintf(FILE *stream, const char *format, va_list arguments);

static inline int on_vfprintf_chk(FILE *stream, int level, const char *format, va_list arguments)
{
    (void)level;
    return on_vfprintf(stream, format, arguments);
}

#define PASS_ON(stream)                                   \
    va_list arguments;                                    \
    va_start(arguments, format);                          \
    int printed = on_vfprintf(stream, format, arguments); \
    va_end(arguments);                                    \
    return printed

static inline int on_printf(const char *format, ...)
{
    PASS_ON(stdout);
}

static inline int on_fprintf(FILE *stream, const char *format, ...)
{
    PASS_ON(stream);
}

static inline int on_printf_chk(int level, const char *format, ...)
{
    (void)level;
    PASS_ON(stdout);
}

static inline int on_fprintf_chk(FILE *stream, int level, const char *format, ...)
{
    (void)level;
    PASS_ON(stream);
}

/* Entries for a list of redirections. `real` gets the library's vfprintf. */
/* clang-format off */
#define PRINT_REDIRECTIONS(real)                                         \
    {"vfprintf", (any_function *)on_vfprintf, (any_function **)&(real)}, \
    {"__vfprintf_chk", (any_function *)on_vfprintf_chk},                 \
    {"printf", (any_function *)on_printf},                               \
    {"fprintf", (any_function *)on_fprintf},                             \
    {"__printf_chk", (any_function *)on_printf_chk},                     \
    {"__fprintf_chk", (any_function *)on_fprintf_chk}
/* clang-format on */

#endif
