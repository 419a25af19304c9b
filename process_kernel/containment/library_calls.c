#undef _FORTIFY_SOURCE

#include "process_kernel/containment/library_calls.h"

#include "process_kernel/containment/outside_use.h"
#include "process_kernel/containment/print_calls.h"
#include "process_kernel/containment/redirect.h"
#include "process_kernel/containment/system_code.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

static struct {
    void (*assert_fail)(const char *, const char *, unsigned, const char *);
    void (*abort)(void);
    int (*vfprintf)(FILE *, const char *, va_list);
    int (*puts)(const char *), (*fputs)(const char *, FILE *), (*fputc)(int, FILE *);
    size_t (*fwrite)(const void *, size_t, size_t, FILE *);
    ssize_t (*write)(int, const void *, size_t);
    void (*perror)(const char *);
} real;

/* Returns only if this thread is in no handler, or cannot leave it; and then whether it is in one.
 */
static bool leave(const char *format, ...) HPSK_FORMAT(1, 2);

static bool leave(const char *format, ...)
{
    guard *g = guard_of_handler();
    if (!g || !g->context->world->settings.contain_faults)
        return false;
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(g->cause, sizeof g->cause, format, arguments);
    va_end(arguments);
    if (guard_can_leave(g))
        guard_abandon(g, g->cause);
    guard_explain_fatal(g, g->cause);
    return true;
}

static void on_assert_fail(const char *test, const char *file, unsigned line, const char *function)
{
    leave("the assertion `%s` failed at %s:%u", test, file, line);
    real.assert_fail(test, file, line, function);
}

static void on_abort(void)
{
    leave("the handler called abort");
    real.abort();
}

#define EXITS(X) X(exit) X(_exit) X(_Exit) X(quick_exit)
#define DEFINE_EXIT(name)                                               \
    static void (*real_##name)(int);                                    \
    static void on_##name##_call(int status)                            \
    {                                                                   \
        bool fatal = leave("the handler called " #name "(%d)", status); \
        real_##name(fatal &&status == 0 ? EXIT_FAILURE : status);       \
    }
EXITS(DEFINE_EXIT)

/* Whether to drop what is being printed. It is printed when the event runs again, safely. */
static bool is_held_back(const char *call, bool standard)
{
    guard *g = guard_of_handler();
    context *c = g ? g->context : NULL;
    if (!c || c->in_call)
        return false;
    if (c->outside) {
        outside_note_printing(c, call);
        return false;
    }
    if (standard && context_speculates(c) && c->phase == PHASE_EVENT)
        c->outcome |= OUTCOME_STOPPED;
    return standard &&
           (c->phase == PHASE_REPLAY || (context_speculates(c) && c->phase == PHASE_EVENT));
}

static bool drops(const char *call, const FILE *stream)
{
    return is_held_back(call, stream == stdout || stream == stderr);
}

static int on_vfprintf(FILE *stream, const char *format, va_list arguments)
{
    return drops(stream == stdout ? "printf" : "fprintf", stream)
               ? 1
               : real.vfprintf(stream, format, arguments);
}

static int on_vsnprintf_chk(char *text, size_t size, int level, size_t room, const char *format,
                            va_list arguments)
{
    (void)level;
    return format_in_frame(text, MIN(size, room), format, arguments);
}

static int on_vprintf(const char *format, va_list arguments)
{
    return on_vfprintf(stdout, format, arguments);
}

/* Compilers turn a simple printf into one of these. */
static int on_puts(const char *text)
{
    return drops("printf or puts", stdout) ? 1 : real.puts(text);
}

static int on_fputs(const char *text, FILE *stream)
{
    return drops("fprintf or fputs", stream) ? 1 : real.fputs(text, stream);
}

static int on_fputc(int character, FILE *stream)
{
    return drops("printf or putc", stream) ? (unsigned char)character
                                           : real.fputc(character, stream);
}

static int on_putchar(int character)
{
    return on_fputc(character, stdout);
}

static size_t on_fwrite(const void *items, size_t size, size_t count, FILE *stream)
{
    return drops("fprintf or fwrite", stream) ? count : real.fwrite(items, size, count, stream);
}

static ssize_t on_write(int file, const void *bytes, size_t size)
{
    return is_held_back("write", file == STDOUT_FILENO || file == STDERR_FILENO)
               ? (ssize_t)size
               : real.write(file, bytes, size);
}

static void on_perror(const char *text)
{
    if (!drops("perror", stderr))
        real.perror(text);
}

/* Each is given with what its result is if the lock was taken or given up, and with the change. */
/* clang-format off */
#define LOCKS(X) \
    X(pthread_mutex_lock, result == 0, 1) X(pthread_mutex_trylock, result == 0, 1) \
    X(pthread_mutex_timedlock, result == 0, 1) X(pthread_mutex_unlock, true, -1) \
    X(pthread_rwlock_rdlock, result == 0, 1) X(pthread_rwlock_tryrdlock, result == 0, 1) \
    X(pthread_rwlock_wrlock, result == 0, 1) X(pthread_rwlock_trywrlock, result == 0, 1) \
    X(pthread_rwlock_timedrdlock, result == 0, 1) X(pthread_rwlock_timedwrlock, result == 0, 1) \
    X(pthread_rwlock_unlock, true, -1) \
    X(pthread_spin_lock, result == 0, 1) X(pthread_spin_trylock, result == 0, 1) \
    X(pthread_spin_unlock, true, -1) \
    X(mtx_lock, result == 0, 1) X(mtx_trylock, result == 0, 1) X(mtx_timedlock, result == 0, 1) \
    X(mtx_unlock, true, -1) X(flockfile, true, 1) X(funlockfile, true, -1) \
    X(__cxa_guard_acquire, result != 0, 1) \
    X(__cxa_guard_release, true, -1) X(__cxa_guard_abort, true, -1)
/* clang-format on */

/* The count is too high for a moment rather than too low. Only the timed locks use the deadline;
 * for the others it is a register that is passed on unread. */
#define DEFINE_LOCK(name, succeeded, change)                         \
    static int (*real_##name)(void *, const void *);                 \
    static int on_##name##_call(void *lock, const void *deadline)    \
    {                                                                \
        guard *g = guard_of_handler();                               \
        if (!g)                                                      \
            return real_##name(lock, deadline);                      \
        int before = g->locks++;                                     \
        int result = real_##name(lock, deadline);                    \
        g->locks = (succeeded) ? MAX(before + (change), 0) : before; \
        return result;                                               \
    }
LOCKS(DEFINE_LOCK)

#define ENTRY(name, replacement, original) \
    {name, (any_function *)(replacement), (any_function **)&(original)},
#define STAND_IN(name, replacement) {name, (any_function *)(replacement)},
#define LIST_CALL(name, ...) ENTRY(#name, on_##name##_call, real_##name)

void library_calls_redirect(bool on)
{
    /* clang-format off */
    static const redirection list[] = {
        ENTRY("__assert_fail", on_assert_fail, real.assert_fail)
        ENTRY("abort", on_abort, real.abort)
        STAND_IN("vsnprintf", format_in_frame)
        STAND_IN("__vsnprintf_chk", on_vsnprintf_chk)
        PRINT_REDIRECTIONS(real.vfprintf),
        STAND_IN("vprintf", on_vprintf)
        ENTRY("puts", on_puts, real.puts)
        ENTRY("fputs", on_fputs, real.fputs)
        ENTRY("fputc", on_fputc, real.fputc)
        STAND_IN("putc", on_fputc)
        STAND_IN("putchar", on_putchar)
        ENTRY("fwrite", on_fwrite, real.fwrite)
        ENTRY("write", on_write, real.write)
        ENTRY("perror", on_perror, real.perror)
        EXITS(LIST_CALL)
        LOCKS(LIST_CALL)};
    /* clang-format on */
    _Static_assert(COUNT_OF(list) <= MOST_REDIRECTIONS, "there is room for all");
    redirect_calls(list, COUNT_OF(list), on);
}
