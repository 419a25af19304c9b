#include "process_kernel/containment/exits.h"

#include "kernel/calls/guard.h"
#include "kernel/calls/last_words.h"
#include "process_kernel/containment/frames.h"
#include "process_kernel/containment/redirect.h"
#include "process_kernel/containment/standard_streams.h"

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

#define OVERRAN "the handler overran a buffer"

static guard *containing_guard(void)
{
    guard *g = guard_of_handler();
    return g && g->context->world->settings.contain_faults ? g : NULL;
}

/* Returns only if this thread is in no handler, or cannot leave it; and then whether it is in one.
 */
static bool leave(const char *format, ...) HPSK_FORMAT(1, 2);

static bool leave(const char *format, ...)
{
    guard *g = containing_guard();
    if (!g)
        return false;
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(g->cause, sizeof g->cause, format, arguments);
    va_end(arguments);
    if (guard_can_leave(g) && frames_give_up(g->frame, false))
        guard_abandon(g, g->cause);
    last_words_of_handler(g->context, g->cause);
    return true;
}

static void (*real___assert_fail)(const char *, const char *, unsigned, const char *);
static void on___assert_fail(const char *test, const char *file, unsigned line,
                             const char *function)
{
    leave("the assertion `%s` failed at %s:%u", test, file, line);
    real___assert_fail(test, file, line, function);
}

static void (*real_abort)(void);
static void on_abort(void)
{
    leave("the handler called abort");
    real_abort();
}

#define EXITS(X) X(exit) X(_exit) X(_Exit) X(quick_exit)
#define DEFINE_EXIT(name)                                               \
    static void (*real_##name)(int);                                    \
    static void leave_##name(int status)                                \
    {                                                                   \
        bool fatal = leave("the handler called " #name "(%d)", status); \
        real_##name(fatal &&status == 0 ? EXIT_FAILURE : status);       \
    }
EXITS(DEFINE_EXIT)

/* The stack is damaged, so it is not walked. */
static void (*real___stack_chk_fail)(void);
static void on___stack_chk_fail(void)
{
    guard *g = containing_guard();
    if (g && guard_can_leave(g))
        guard_abandon(g, OVERRAN " on its stack");
    real___stack_chk_fail();
}

/* Any fortified function may abort, and is then left like one that faults. But it first writes a
 * message that nothing can hold back, so the commonest are forestalled. */
/* clang-format off */
#define COPIES(X) \
    X(__memcpy_chk, size > room) X(__memmove_chk, size > room) X(__mempcpy_chk, size > room) \
    X(__memset_chk, size > room) X(__strncpy_chk, size > room) X(__stpncpy_chk, size > room) \
    X(__strcpy_chk, strnlen(from, size) == size) X(__stpcpy_chk, strnlen(from, size) == size) \
    X(__strcat_chk, strnlen(to, size) + strnlen(from, size) >= size) \
    X(__strncat_chk, strnlen(to, room) + strnlen(from, size) >= room)
/* clang-format on */

/* With three arguments, `size` is the room, and the last register is passed on unread. */
#define DEFINE_COPY(name, overruns)                                              \
    static void *(*real_##name)(char *, const char *, size_t, size_t);           \
    static void *on_##name(char *to, const char *from, size_t size, size_t room) \
    {                                                                            \
        if (UNLIKELY(overruns))                                                  \
            leave(OVERRAN);                                                      \
        return real_##name(to, from, size, room);                                \
    }
COPIES(DEFINE_COPY)

/* `err` is `warn` and then `exit`. */
#define WARNINGS(X) X(warn, err) X(warnx, errx)
#define DEFINE_WARNING(warn, err)                                                 \
    static void (*real_v##warn)(const char *, va_list);                           \
    static void on_v##warn(const char *format, va_list arguments)                 \
    {                                                                             \
        if (!standard_streams_hold_back(#warn, true))                             \
            real_v##warn(format, arguments);                                      \
    }                                                                             \
    static void on_##warn(const char *format, ...)                                \
    {                                                                             \
        va_list arguments;                                                        \
        va_start(arguments, format);                                              \
        on_v##warn(format, arguments);                                            \
        va_end(arguments);                                                        \
    }                                                                             \
    static void on_v##err(int status, const char *format, va_list arguments)      \
    {                                                                             \
        on_v##warn(format, arguments);                                            \
        bool fatal = leave("the handler called " #err " with status %d", status); \
        real_exit(fatal &&status == 0 ? EXIT_FAILURE : status);                   \
    }                                                                             \
    static void on_##err(int status, const char *format, ...)                     \
    {                                                                             \
        va_list arguments;                                                        \
        va_start(arguments, format);                                              \
        on_v##err(status, format, arguments);                                     \
        va_end(arguments);                                                        \
    }
WARNINGS(DEFINE_WARNING)

static void (*real_error)(int, int, const char *, ...);
static void (*real_error_at_line)(int, int, const char *, unsigned, const char *, ...);

/* The library has no form of these two that takes a va_list. */
static void report(int status, int number, const char *const *file, unsigned line,
                   const char *format, va_list arguments)
{
    if (!standard_streams_hold_back("error", true)) {
        char *text = NULL;
        if (vasprintf(&text, format, arguments) < 0)
            text = NULL;
        int passed = containing_guard() ? 0 : status;
        if (file)
            real_error_at_line(passed, number, *file, line, "%s", text ? text : format);
        else
            real_error(passed, number, "%s", text ? text : format);
        free(text);
    }
    if (status != 0 && leave("the handler called error with status %d", status))
        real_exit(status);
}

static void on_error(int status, int number, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    report(status, number, NULL, 0, format, arguments);
    va_end(arguments);
}

static void on_error_at_line(int status, int number, const char *file, unsigned line,
                             const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    report(status, number, &file, line, format, arguments);
    va_end(arguments);
}

#define LIST_EXIT(name) {#name, (any_function *)leave_##name, (any_function **)&real_##name},
#define COMMON_NAME(name, original) \
    {#name, (any_function *)on_##name, (any_function **)(original), true},
#define LIST_WARNING(warn, err)         \
    COMMON_NAME(v##warn, &real_v##warn) \
    COMMON_NAME(warn, NULL) COMMON_NAME(v##err, NULL) COMMON_NAME(err, NULL)

void exits_redirect(bool on)
{
    /* clang-format off */
    static const redirection list[] = {
        REDIRECTION(__assert_fail) REDIRECTION(abort) REDIRECTION(__stack_chk_fail)
        EXITS(LIST_EXIT) COPIES(REDIRECTION) WARNINGS(LIST_WARNING)
        COMMON_NAME(error, &real_error) COMMON_NAME(error_at_line, &real_error_at_line)};
    /* clang-format on */
    redirect_calls(list, COUNT_OF(list), on);
}
