/* The stand-ins take no argument of ours, so this file has mutable statics. */
#include "process_kernel/partitioning/metis_isolation.h"

#include "process_kernel/containment/print_calls.h"
#include "process_kernel/containment/redirect.h"

#include <pthread.h>
#include <signal.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

static pthread_mutex_t one_at_a_time = PTHREAD_MUTEX_INITIALIZER;
static _Thread_local bool isolated;

static struct {
    diversion calls;
    struct random_data generator;
    int32_t generator_state[32]; /* as large as rand's, so the numbers are the same */
    sighandler_t handlers[NSIG];
    struct sigaction on_abort, on_terminate;
    sigset_t blocked;
} own;

/* For the host's other threads, which may use METIS too, or share one object with it. */
static struct {
    int (*rand)(void), (*raise)(int), (*puts)(const char *);
    void (*srand)(unsigned);
    sighandler_t (*signal)(int, sighandler_t), (*sysv_signal)(int, sighandler_t);
} real;

static int on_rand(void)
{
    if (!isolated)
        return real.rand();
    int32_t number;
    random_r(&own.generator, &number);
    return number;
}

static void on_srand(unsigned seed)
{
    if (isolated)
        srandom_r(seed, &own.generator);
    else
        real.srand(seed);
}

static sighandler_t swap_handler(int number, sighandler_t handler)
{
    sighandler_t previous = own.handlers[number];
    own.handlers[number] = handler;
    return previous;
}

static sighandler_t on_signal(int number, sighandler_t handler)
{
    return (isolated ? swap_handler : real.signal)(number, handler);
}

static sighandler_t on_sysv_signal(int number, sighandler_t handler)
{
    return (isolated ? swap_handler : real.sysv_signal)(number, handler);
}

static int on_raise(int number)
{
    if (!isolated || own.handlers[number] == SIG_DFL)
        return real.raise(number);
    own.handlers[number](number);
    return 0;
}

static int on_puts(const char *text)
{
    return isolated ? 1 : real.puts(text);
}

DEFINE_PRINTF_TO(fprintf, FILE *, isolated)
DEFINE_PRINTF(printf, fprintf)

/* Where calls cannot be diverted, the handlers are at least put back with their flags. */
static void save_signals(void)
{
    sigset_t terminate;
    sigemptyset(&terminate);
    sigaddset(&terminate, SIGTERM);
    pthread_sigmask(SIG_BLOCK, &terminate, &own.blocked);
    sigaction(SIGABRT, NULL, &own.on_abort);
    sigaction(SIGTERM, NULL, &own.on_terminate);
}

static void restore_signals(void)
{
    sigaction(SIGABRT, &own.on_abort, NULL);
    sigaction(SIGTERM, &own.on_terminate, NULL);
    pthread_sigmask(SIG_SETMASK, &own.blocked, NULL);
}

void metis_isolation_begin(void)
{
    static const redirection list[] = {
        {"rand", (any_function *)on_rand, (any_function **)&real.rand},
        {"srand", (any_function *)on_srand, (any_function **)&real.srand},
        {"signal", (any_function *)on_signal, (any_function **)&real.signal},
        {"__sysv_signal", (any_function *)on_sysv_signal, (any_function **)&real.sysv_signal},
        {"raise", (any_function *)on_raise, (any_function **)&real.raise},
        {"puts", (any_function *)on_puts, (any_function **)&real.puts},
        LIST_PRINTF_TO(fprintf) LIST_PRINTF(printf)};
    pthread_mutex_lock(&one_at_a_time);
    own.generator = (struct random_data){0};
    initstate_r(1, (char *)own.generator_state, sizeof own.generator_state, &own.generator);
    divert_calls(&own.calls, "METIS_PartGraphRecursive", list, COUNT_OF(list));
    /* Some builds keep METIS's support code in a library of its own. */
    divert_calls(&own.calls, "gk_sigtrap", list, COUNT_OF(list));
    if (own.calls.count == 0)
        save_signals();
    isolated = true;
}

void metis_isolation_end(void)
{
    isolated = false;
    if (own.calls.count == 0)
        restore_signals();
    diversion_undo(&own.calls);
    pthread_mutex_unlock(&one_at_a_time);
}
