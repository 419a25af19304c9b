/* Stand-ins for the printf family. Each passes a call on at the fortify level that it came with. */
#ifndef HPSK_PROCESS_KERNEL_CONTAINMENT_PRINT_CALLS_H
#define HPSK_PROCESS_KERNEL_CONTAINMENT_PRINT_CALLS_H

#include "process_kernel/containment/redirect.h"

#include <stdarg.h>
#include <stdio.h>

#define PASS_ARGUMENTS(call)     \
    va_list arguments;           \
    va_start(arguments, format); \
    int printed = call;          \
    va_end(arguments);           \
    return printed

/* For `name`, whose first argument `to` has this type, and its three other spellings. `dropped` is
 * an expression that may read `to`. A format may be of wide characters. */
#define DEFINE_PRINTF_TO(name, type, dropped)                                                \
    static int (*real_v##name)(type, const void *, va_list);                                 \
    static int (*real___v##name##_chk)(type, int, const void *, va_list);                    \
    static int on_v##name(type to, const void *format, va_list arguments)                    \
    {                                                                                        \
        return (dropped) ? 1 : real_v##name(to, format, arguments);                          \
    }                                                                                        \
    static int on___v##name##_chk(type to, int level, const void *format, va_list arguments) \
    {                                                                                        \
        return (dropped) ? 1 : real___v##name##_chk(to, level, format, arguments);           \
    }                                                                                        \
    static int on_##name(type to, const void *format, ...)                                   \
    {                                                                                        \
        PASS_ARGUMENTS(on_v##name(to, format, arguments));                                   \
    }                                                                                        \
    static int on___##name##_chk(type to, int level, const void *format, ...)                \
    {                                                                                        \
        PASS_ARGUMENTS(on___v##name##_chk(to, level, format, arguments));                    \
    }

/* For `name`, which is `general` to standard output. */
#define DEFINE_PRINTF(name, general)                                                \
    static int on_v##name(const void *format, va_list arguments)                    \
    {                                                                               \
        return on_v##general(stdout, format, arguments);                            \
    }                                                                               \
    static int on___v##name##_chk(int level, const void *format, va_list arguments) \
    {                                                                               \
        return on___v##general##_chk(stdout, level, format, arguments);             \
    }                                                                               \
    static int on_##name(const void *format, ...)                                   \
    {                                                                               \
        PASS_ARGUMENTS(on_v##name(format, arguments));                              \
    }                                                                               \
    static int on___##name##_chk(int level, const void *format, ...)                \
    {                                                                               \
        PASS_ARGUMENTS(on___v##name##_chk(level, format, arguments));               \
    }

/* Their entries in a list of redirections. */
#define STAND_IN(name) {#name, (any_function *)on_##name},
#define LIST_PRINTF_TO(name) \
    REDIRECTION(v##name) REDIRECTION(__v##name##_chk) STAND_IN(name) STAND_IN(__##name##_chk)
#define LIST_PRINTF(name) \
    STAND_IN(v##name) STAND_IN(__v##name##_chk) STAND_IN(name) STAND_IN(__##name##_chk)

#endif
