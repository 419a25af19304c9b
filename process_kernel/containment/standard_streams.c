#include "process_kernel/containment/standard_streams.h"

#include "kernel/calls/guard.h"
#include "process_kernel/containment/code_map.h"
#include "process_kernel/containment/outside_use.h"
#include "process_kernel/containment/print_calls.h"

#include <errno.h>
#include <sys/uio.h>
#include <unistd.h>

static context *printing_context(void)
{
    guard *g = guard_of_handler();
    return g && !g->context->in_call ? g->context : NULL;
}

/* A history's replays print nothing either. */
bool standard_streams_hold_back(const char *call, bool standard)
{
    context *c = printing_context();
    if (c && c->outside)
        outside_note_printing(c, call);
    if (!c || c->outside || !standard || c->initialisers > 0)
        return false;
    if (c->phase == PHASE_EVENT)
        c->outcome |= OUTCOME_WROTE;
    c->has_written |= c->phase == PHASE_EVENT || c->phase == PHASE_COMMIT;
    return c->phase == PHASE_REPLAY || c->phase == PHASE_REVERSE || hpsk_speculating(c);
}

static bool is_standard(int file)
{
    return file == STDOUT_FILENO || file == STDERR_FILENO;
}

static bool drops(const char *call, FILE *stream)
{
    if (!printing_context())
        return false;
    int saved_errno = errno;
    bool standard = stream == stdout || stream == stderr || is_standard(fileno(stream));
    errno = saved_errno;
    return standard_streams_hold_back(call, standard);
}

/* Another library may be emptying a buffer of its own, unless the bytes lie on the handler's stack.
 */
static bool may_be_committed(const void *bytes, const void *caller)
{
    const guard *g = guard_of_handler();
    code_kind kind = g ? code_at((uintptr_t)caller) : CODE_MODEL;
    return kind != CODE_MODEL && kind != CODE_CXX &&
           !((uintptr_t)bytes > (uintptr_t)__builtin_frame_address(0) &&
             (uintptr_t)bytes < g->frame);
}

DEFINE_PRINTF_TO(fprintf, FILE *, drops(to == stdout ? "printf" : "fprintf", to))
DEFINE_PRINTF_TO(fwprintf, FILE *, drops(to == stdout ? "wprintf" : "fwprintf", to))
DEFINE_PRINTF_TO(dprintf, int, is_standard(to) && standard_streams_hold_back("dprintf", true))
DEFINE_PRINTF(printf, fprintf)
DEFINE_PRINTF(wprintf, fwprintf)

/* Each is given with its name in a message, its stream and what it returns when all is well.
 * Compilers turn a simple printf into one of these. */
#define STREAM(argument) ((FILE *)at_address(argument))
/* clang-format off */
#define BOTH(X, name, ...) X(name, __VA_ARGS__) X(name##_unlocked, __VA_ARGS__)
#define PUTS(X) \
    BOTH(X, putchar, "printf or putc", stdout, a & 0xff) \
    BOTH(X, fputc, "printf or putc", STREAM(b), a & 0xff) BOTH(X, putc, "printf or putc", STREAM(b), a & 0xff) \
    X(_IO_putc, "putc", STREAM(b), a & 0xff) X(__overflow, "putc", STREAM(a), b & 0xff) \
    BOTH(X, fputws, "fputws", STREAM(b), 1) BOTH(X, putwchar, "putwchar", stdout, a) \
    BOTH(X, fputwc, "putwc", STREAM(b), a) BOTH(X, putwc, "putwc", STREAM(b), a) \
    X(putw, "putw", STREAM(b), 0) X(perror, "perror", stderr, 0) X(herror, "herror", stderr, 0) \
    X(psignal, "psignal", stderr, 0) X(psiginfo, "psiginfo", stderr, 0)
#define TEXTS(X) \
    X(puts, "printf or puts", stdout, 1) BOTH(X, fputs, "fprintf or fputs", STREAM(b), 1) \
    BOTH(X, fwrite, "fprintf or fwrite", STREAM(d), c)
/* clang-format on */

/* Registers past a function's last argument are passed on unread. */
#define DEFINE_OUTPUT(name, dropped, success)                                      \
    static uintptr_t (*real_##name)(uintptr_t, uintptr_t, uintptr_t, uintptr_t);   \
    static uintptr_t on_##name(uintptr_t a, uintptr_t b, uintptr_t c, uintptr_t d) \
    {                                                                              \
        return (dropped) ? (success) : real_##name(a, b, c, d);                    \
    }
#define DEFINE_PUT(name, call, stream, success) DEFINE_OUTPUT(name, drops(call, stream), success)
#define DEFINE_TEXT(name, call, stream, success)                                   \
    DEFINE_OUTPUT(name,                                                            \
                  !may_be_committed(at_address(a), __builtin_return_address(0)) && \
                      drops(call, stream),                                         \
                  success)
PUTS(DEFINE_PUT)
TEXTS(DEFINE_TEXT)

/* Writing to any other descriptor may hand work to someone. The C++ library writes only what it has
 * buffered. */
static bool drops_bytes(int file, const void *bytes, const void *caller)
{
    context *c = printing_context();
    if (c && !is_standard(file))
        conduct_note_unknown(&c->conduct, "write");
    return c && standard_streams_hold_back("write", is_standard(file) &&
                                                        code_at((uintptr_t)caller) != CODE_CXX &&
                                                        !may_be_committed(bytes, caller));
}

static ssize_t (*real_write)(int, const void *, size_t);
static ssize_t on_write(int file, const void *bytes, size_t size)
{
    return drops_bytes(file, bytes, __builtin_return_address(0)) ? (ssize_t)size
                                                                 : real_write(file, bytes, size);
}

static ssize_t (*real_writev)(int, const struct iovec *, int);
static ssize_t on_writev(int file, const struct iovec *parts, int count)
{
    if (!drops_bytes(file, NULL, __builtin_return_address(0)))
        return real_writev(file, parts, count);
    size_t size = 0;
    for (int i = 0; i < count; i++)
        size += parts[i].iov_len;
    return (ssize_t)size;
}

void standard_streams_redirect(bool on)
{
    /* clang-format off */
    static const redirection list[] = {
        LIST_PRINTF_TO(fprintf) LIST_PRINTF_TO(fwprintf) LIST_PRINTF_TO(dprintf)
        LIST_PRINTF(printf) LIST_PRINTF(wprintf)
        PUTS(REDIRECTION) TEXTS(REDIRECTION) REDIRECTION(write) REDIRECTION(writev)};
    /* clang-format on */
    redirect_calls(list, COUNT_OF(list), on);
}
