/* Signal handlers take no argument of ours, so this file alone in the library has mutable statics.
 * They belong to hpsk_main, of which a process runs one at a time. */
#include "cli/signals.h"

#include <inttypes.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#define CRASH_STACK_SIZE ((size_t)128 << 10)

static const int interrupts[] = {SIGINT, SIGTERM};
static const int requests[] = {SIGUSR1};
static const int ignored[] = {SIGXFSZ}; /* so that the write fails, and is reported */
static const int crashes[] = {SIGSEGV, SIGBUS, SIGFPE, SIGILL, SIGABRT};

static struct {
    hpsk_simulation *sim;
    const char *program;
    atomic_int received;
    atomic_flag crashed;
    struct sigaction previous[NSIG];
} caught = {.crashed = ATOMIC_FLAG_INIT};

static _Thread_local struct {
    const context *context;
    stack_t stack, previous_stack;
} this_thread;

static void on_interrupt(int number)
{
    atomic_store(&caught.received, number);
    hpsk_interrupt(caught.sim);
}

static void on_save_request(int number)
{
    (void)number;
    hpsk_interrupt(caught.sim);
}

/* Not all of this is safe in a signal handler, but the process is lost in any case. */
static void describe_crash(const context *c, int number)
{
    static const char *const handlers[] = {
        [PHASE_EVENT] = "event",     [PHASE_INIT] = "init",     [PHASE_REPLAY] = "event",
        [PHASE_REVERSE] = "reverse", [PHASE_COMMIT] = "commit", [PHASE_FINISH] = "finish",
        [PHASE_SAVE] = "save",       [PHASE_LOAD] = "load"};
    bool speculating = c->speculating && c->phase == PHASE_EVENT;
    char text[640];
    int length = snprintf(
        text, sizeof text,
        "%.100s: the %s handler of LP %" PRIu64
        " (%.100s) crashed at time %.15g with signal %d (%s) "
        "while %s\n",
        caught.program, handlers[c->phase], c->self, c->type->name ? c->type->name : "unnamed type",
        c->now.time, number, strsignal(number),
        speculating ? "speculating; the state may never commit, so test for it and call hpsk_fail"
                    : "not speculating");
    (void)!write(STDERR_FILENO, text, (size_t)length);
}

static void on_crash(int number)
{
    const context *c = this_thread.context;
    if (c && atomic_load_explicit(&c->activity, memory_order_relaxed) == ACTIVITY_HANDLER) {
        /* A second thread to crash leaves the first to speak and end the process. */
        if (atomic_flag_test_and_set(&caught.crashed))
            sleep(2);
        else
            describe_crash(c, number);
    }
    sigaction(number, &caught.previous[number], NULL);
    (void)raise(number);
}

/* A handler that overflows its stack leaves none for the message, so each thread gets a second. */
static void greet(const context *c)
{
    this_thread.context = c;
    if (c && !this_thread.stack.ss_sp) {
        this_thread.stack =
            (stack_t){.ss_sp = malloc(CRASH_STACK_SIZE), .ss_size = CRASH_STACK_SIZE};
        if (this_thread.stack.ss_sp)
            sigaltstack(&this_thread.stack, &this_thread.previous_stack);
    } else if (!c && this_thread.stack.ss_sp) {
        sigaltstack(&this_thread.previous_stack, NULL);
        free(this_thread.stack.ss_sp);
        this_thread.stack.ss_sp = NULL;
    }
}

static void install(const int *numbers, size_t count, void (*handler)(int), int flags)
{
    struct sigaction action = {.sa_handler = handler, .sa_flags = flags};
    for (size_t i = 0; i < count; i++)
        sigaction(numbers[i], &action, &caught.previous[numbers[i]]);
}

void signals_catch(hpsk_simulation *sim, const char *program)
{
    caught.sim = sim;
    caught.program = program;
    atomic_store(&caught.received, 0);
    sim->greet = greet;
    /* A second interrupt of the same kind ends the process at once. */
    install(interrupts, COUNT_OF(interrupts), on_interrupt, (int)(SA_RESTART | SA_RESETHAND));
    install(requests, COUNT_OF(requests), on_save_request, SA_RESTART);
    install(ignored, COUNT_OF(ignored), SIG_IGN, 0);
    install(crashes, COUNT_OF(crashes), on_crash, SA_ONSTACK);
}

static void restore(const int *numbers, size_t count)
{
    for (size_t i = 0; i < count; i++)
        sigaction(numbers[i], &caught.previous[numbers[i]], NULL);
}

void signals_restore(void)
{
    restore(interrupts, COUNT_OF(interrupts));
    restore(ignored, COUNT_OF(ignored));
    restore(crashes, COUNT_OF(crashes));
    /* A request to save that comes too late must not kill a run that has ended well. */
    if (caught.previous[SIGUSR1].sa_handler == SIG_DFL)
        caught.previous[SIGUSR1].sa_handler = SIG_IGN;
    restore(requests, COUNT_OF(requests));
}

int signals_received(void)
{
    return atomic_load(&caught.received);
}
