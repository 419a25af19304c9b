#include "process_kernel/containment/fault_signals.h"

#include "kernel/calls/guard.h"
#include "kernel/calls/last_words.h"
#include "process_kernel/containment/frames.h"
#include "process_kernel/containment/watchdog.h"

#include <errno.h>
#include <stdlib.h>
#include <unistd.h>

#define SIGNAL_STACK_SIZE ((size_t)128 << 10)
#define BELOW_STACK_POINTER ((uintptr_t)64 << 10) /* how far a function may probe */

static const int caught[] = {SIGSEGV, SIGBUS, SIGFPE, SIGILL, SIGTRAP, SIGABRT, WATCHDOG_SIGNAL};

/* What the host had. The actions are written before ours are installed. */
static struct {
    struct sigaction actions[NSIG];
    atomic_bool spent[NSIG]; /* a handler for one signal only has had it; relaxed */
} previous;

static _Thread_local __attribute__((tls_model("initial-exec"))) struct {
    signalled_thread *entry;
    const char *volatile inspecting; /* the cause, while the stack is being walked at a fault */
    uintptr_t stack_end;
    sigset_t mask; /* of signals, while it runs handlers */
} this_thread;

typedef struct {
    uintptr_t instruction, stack;
} position;

static position position_of(const ucontext_t *machine)
{
#if defined(__x86_64__)
    return (position){(uintptr_t)machine->uc_mcontext.gregs[REG_RIP],
                      (uintptr_t)machine->uc_mcontext.gregs[REG_RSP]};
#elif defined(__aarch64__)
    return (position){machine->uc_mcontext.pc, machine->uc_mcontext.sp};
#else
    (void)machine;
    return (position){UINTPTR_MAX, UINTPTR_MAX};
#endif
}

/* No address is named, since that differs between layouts. */
static const char *cause_of(const siginfo_t *info, position at, const guard *g)
{
    uintptr_t address = (uintptr_t)info->si_addr;
    switch (info->si_signo) {
    case SIGABRT:
        return "the handler called abort";
    case SIGILL:
    case SIGTRAP:
        return "the handler reached a trap or an illegal instruction";
    case SIGFPE:
        return info->si_code == FPE_INTDIV
                   ? "the handler divided by zero, or overflowed in a division"
                   : "the handler made an arithmetic error";
    default:
        return address >= at.stack - BELOW_STACK_POINTER && address < g->frame
                   ? STACK_OVERFLOW
                   : "the handler used a bad address";
    }
}

static bool is_handler(const struct sigaction *action)
{
    return action->sa_handler != SIG_DFL && action->sa_handler != SIG_IGN;
}

/* As the system would have called it. Returning from ours brings the old mask back. */
static void call_previous(const struct sigaction *action, siginfo_t *info, void *machine)
{
    sigset_t blocked = action->sa_mask;
    if (!(action->sa_flags & SA_NODEFER))
        sigaddset(&blocked, info->si_signo);
    pthread_sigmask(SIG_BLOCK, &blocked, NULL);
    if (action->sa_flags & SA_SIGINFO)
        action->sa_sigaction(info->si_signo, info, machine);
    else
        action->sa_handler(info->si_signo);
}

/* To whoever had the signal before: Open MPI, a sanitizer, the host program or the system. The
 * system ignores a signal on request only if it was sent, and not raised by a fault. */
static void pass_on(int number, siginfo_t *info, void *machine)
{
    const struct sigaction *action = &previous.actions[number];
    if (is_handler(action) &&
        !((unsigned)action->sa_flags & SA_RESETHAND &&
          atomic_exchange_explicit(&previous.spent[number], true, memory_order_relaxed))) {
        call_previous(action, info, machine);
    } else if (number != WATCHDOG_SIGNAL && (action->sa_handler != SIG_IGN || info->si_code > 0)) {
        sigaction(number, &(struct sigaction){.sa_handler = SIG_DFL}, NULL);
        (void)raise(number);
    }
}

/* A signal handler starts with the default rounding, and a sanitizer's wrapper blocks all signals.
 * Neither must outlive it. */
static _Noreturn void leave(guard *g, const char *cause)
{
    context_set_activity(g->context, ACTIVITY_QUEUE);
    this_thread.inspecting = NULL;
    fesetenv(&this_thread.entry->arithmetic);
    pthread_sigmask(SIG_SETMASK, &this_thread.mask, NULL);
    guard_abandon(g, cause);
}

/* This handler could go on, so it is left only on evidence that that is safe. The signal may also
 * have been meant for an earlier one. */
static void on_watchdog(guard *g, position at)
{
    static const char cause[] = "the handler did not return";
    context *c = g->context;
    conduct_marks marks = conduct_read(&c->conduct);
    if (this_thread.inspecting || marks.watch != WATCH_OVERDUE || !conduct_is_clean(marks) ||
        !hpsk_speculating(c) || !guard_can_leave(g))
        return;
    this_thread.inspecting = cause;
    frames_verdict verdict = frames_judge(g->frame, at.instruction);
    this_thread.inspecting = NULL;
    if (verdict == FRAMES_FOREIGN)
        conduct_note_unknown(&c->conduct, NULL);
    if (verdict != FRAMES_KNOWN)
        return;
    c->overdue = true;
    leave(g, cause);
}

/* This one cannot go on, so it is left unless something is known against that. */
static void on_fault(guard *g, const char *cause, bool has_no_frame)
{
    /* The walk itself has met a stack that the handler damaged. */
    if (this_thread.inspecting)
        leave(g, this_thread.inspecting);
    this_thread.inspecting = cause;
    if (guard_can_leave(g) && (has_no_frame || frames_give_up(g->frame, true)))
        leave(g, cause);
    this_thread.inspecting = NULL;
    last_words_of_handler(g->context, cause);
    this_thread.entry->context = NULL;
}

static void on_signal(int number, siginfo_t *info, void *machine)
{
    int saved_errno = errno;
    bool is_ours = info->si_code == SI_TKILL ? info->si_pid == getpid()
                                             : info->si_code > 0 && number != WATCHDOG_SIGNAL;
    signalled_thread *t = is_ours ? this_thread.entry : NULL;
    guard *g = t ? guard_of_handler() : NULL;
    position at = position_of(machine);
    if (g && number == WATCHDOG_SIGNAL) {
        on_watchdog(g, at);
    } else if (g) {
        on_fault(g, cause_of(info, at, g),
                 number == SIGSEGV && (uintptr_t)info->si_addr == at.instruction);
    } else if (t && t->context && (number == SIGSEGV || number == SIGBUS)) {
        last_words_of_kernel(t->context);
        t->context = NULL;
    }
    if (!t || number != WATCHDOG_SIGNAL)
        pass_on(number, info, machine);
    errno = saved_errno;
}

/* A fault is not blocked in the handler, whose walk of the stack may itself meet one. */
void fault_signals_catch(void)
{
    for (const int *number = caught; number < caught + COUNT_OF(caught); number++) {
        struct sigaction *before = &previous.actions[*number];
        sigaction(*number, NULL, before);
        atomic_store_explicit(&previous.spent[*number], false, memory_order_relaxed);
        struct sigaction ours = {.sa_sigaction = on_signal, .sa_flags = SA_SIGINFO | SA_ONSTACK};
        ours.sa_flags |= is_handler(before) ? before->sa_flags & SA_RESTART : SA_RESTART;
        ours.sa_flags |= *number == WATCHDOG_SIGNAL ? 0 : SA_NODEFER;
        sigaddset(&ours.sa_mask, WATCHDOG_SIGNAL);
        sigaction(*number, &ours, NULL);
    }
}

/* A handler that the host has installed since stays. */
void fault_signals_release(void)
{
    for (const int *number = caught; number < caught + COUNT_OF(caught); number++) {
        struct sigaction now;
        sigaction(*number, NULL, &now);
        if (atomic_load_explicit(&previous.spent[*number], memory_order_relaxed))
            previous.actions[*number] = (struct sigaction){.sa_handler = SIG_DFL};
        if (now.sa_sigaction == on_signal)
            sigaction(*number, &previous.actions[*number], NULL);
    }
}

static uintptr_t find_stack_end(void)
{
    pthread_attr_t attributes;
    void *lowest = NULL;
    size_t size;
    if (pthread_getattr_np(pthread_self(), &attributes) != 0)
        return 0;
    pthread_attr_getstack(&attributes, &lowest, &size);
    pthread_attr_destroy(&attributes);
    return (uintptr_t)lowest;
}

/* A handler that overflows its stack leaves none for the signal, so each thread gets a second. */
bool fault_signals_enter(signalled_thread *t)
{
    if (this_thread.entry)
        return false;
    t->signal_stack = (stack_t){.ss_sp = malloc(SIGNAL_STACK_SIZE), .ss_size = SIGNAL_STACK_SIZE};
    if (t->signal_stack.ss_sp)
        sigaltstack(&t->signal_stack, &t->previous_stack);
    sigset_t wanted;
    sigemptyset(&wanted);
    for (size_t i = 0; i < COUNT_OF(caught); i++)
        sigaddset(&wanted, caught[i]);
    pthread_sigmask(SIG_UNBLOCK, &wanted, &t->previous_mask);
    pthread_sigmask(SIG_SETMASK, NULL, &this_thread.mask);
    fegetenv(&t->arithmetic);
    if (!this_thread.stack_end)
        this_thread.stack_end = find_stack_end();
    guard_set_stack_end(this_thread.stack_end);
    this_thread.entry = t;
    return true;
}

void fault_signals_leave(signalled_thread *t)
{
    this_thread.entry = NULL;
    guard_set_stack_end(0);
    pthread_sigmask(SIG_SETMASK, &t->previous_mask, NULL);
    if (t->signal_stack.ss_sp)
        sigaltstack(&t->previous_stack, NULL);
    free(t->signal_stack.ss_sp);
}

void fault_signals_name(const context *c)
{
    if (this_thread.entry)
        this_thread.entry->context = c;
}
