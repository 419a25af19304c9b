#include "process_kernel/containment/containment.h"

#include "process_kernel/containment/library_calls.h"
#include "process_kernel/containment/new_blocks.h"
#include "process_kernel/containment/outside_use.h"
#include "process_kernel/containment/system_code.h"

#include <errno.h>
#include <link.h>
#include <stdlib.h>
#include <unistd.h>

#define SIGNAL_STACK_SIZE ((size_t)128 << 10)
#define BELOW_STACK_POINTER ((uintptr_t)64 << 10) /* how far a function may probe */

static const int caught[] = {SIGSEGV, SIGBUS, SIGFPE, SIGILL, SIGABRT, WATCHDOG_SIGNAL};

static struct {
    pthread_mutex_t lock; /* guards the counts, and whatever they turn on and off */
    unsigned containing, checking, watched;
    struct sigaction previous[NSIG];
} process = {PTHREAD_MUTEX_INITIALIZER};

static _Thread_local __attribute__((tls_model("initial-exec"))) struct {
    const contained_thread *entry;
    const char *volatile inspecting; /* the cause, while the stack is being walked */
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
        return "the handler reached a trap or an illegal instruction";
    case SIGFPE:
        return info->si_code == FPE_INTDIV
                   ? "the handler divided by zero, or overflowed in a division"
                   : "the handler made an arithmetic error";
    case WATCHDOG_SIGNAL:
        return "the handler did not return";
    default:
        return address >= at.stack - BELOW_STACK_POINTER && address < g->frame
                   ? STACK_OVERFLOW
                   : "the handler used a bad address";
    }
}

/* To whoever had the signal before: Open MPI, a sanitizer, the host program or the system. */
static void pass_on(int number, siginfo_t *info, void *machine)
{
    const struct sigaction *previous = &process.previous[number];
    if (previous->sa_flags & SA_SIGINFO) {
        previous->sa_sigaction(number, info, machine);
    } else if (previous->sa_handler != SIG_DFL && previous->sa_handler != SIG_IGN) {
        previous->sa_handler(number);
    } else if (number != WATCHDOG_SIGNAL) {
        sigaction(number, previous, NULL);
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

/* Coasting forward and reverse handlers repeat what has returned before, so they are left to end.
 */
static void on_watchdog(guard *g, const char *cause)
{
    const context *c = g->context;
    if (this_thread.inspecting || !context_speculates(c) || c->phase != PHASE_EVENT ||
        !guard_can_leave(g))
        return;
    this_thread.inspecting = cause;
    if (can_leave_frames(g->frame, false))
        leave(g, cause);
    this_thread.inspecting = NULL;
}

static void on_fault(guard *g, const char *cause, bool has_no_frame)
{
    /* The walk itself has met a stack that the handler damaged. */
    if (this_thread.inspecting)
        leave(g, this_thread.inspecting);
    this_thread.inspecting = cause;
    if (guard_can_leave(g) && (has_no_frame || can_leave_frames(g->frame, true)))
        leave(g, cause);
    this_thread.inspecting = NULL;
    guard_explain_fatal(g, cause);
}

static void on_signal(int number, siginfo_t *info, void *machine)
{
    int saved_errno = errno;
    bool is_ours = info->si_code == SI_TKILL ? info->si_pid == getpid()
                                             : info->si_code > 0 && number != WATCHDOG_SIGNAL;
    guard *g = is_ours && this_thread.entry ? guard_of_handler() : NULL;
    position at = position_of(machine);
    if (g && number == WATCHDOG_SIGNAL)
        on_watchdog(g, cause_of(info, at, g));
    else if (g)
        on_fault(g, cause_of(info, at, g),
                 number == SIGSEGV && (uintptr_t)info->si_addr == at.instruction);
    if (!is_ours || number != WATCHDOG_SIGNAL)
        pass_on(number, info, machine);
    errno = saved_errno;
}

/* No signal is blocked in the handler, whose walk of the stack may itself fault. */
static void catch_signals(bool on)
{
    struct sigaction ours = {.sa_sigaction = on_signal,
                             .sa_flags = SA_SIGINFO | SA_ONSTACK | SA_NODEFER | SA_RESTART};
    for (size_t i = 0; i < COUNT_OF(caught); i++)
        if (on)
            sigaction(caught[i], &ours, &process.previous[caught[i]]);
        else
            sigaction(caught[i], &process.previous[caught[i]], NULL);
}

static int count_loads(struct dl_phdr_info *object, size_t size, void *loads)
{
    (void)size;
    *(uint64_t *)loads = object->dlpi_adds;
    return 1;
}

/* A replication inherits the redirections, which hold unless more has been loaded since. */
static bool is_done_already(bool on)
{
    static uint64_t loads_redirected;
    uint64_t loads = 0;
    if (on)
        dl_iterate_phdr(count_loads, &loads);
    bool done = loads > 0 && loads == loads_redirected;
    loads_redirected = loads;
    return done;
}

static void redirect_libraries(bool on)
{
    if (is_done_already(on))
        return;
    library_calls_redirect(on);
    new_blocks_redirect(on);
}

/* A lone thread never speculates. */
static bool needs_watchdog(const hpsk_settings *s)
{
    return s->contain_faults && (s->threads != 1 || s->communicator);
}

/* Returns false, with nothing changed, if the watchdog cannot start. */
static bool count_simulation(const hpsk_settings *settings, unsigned change)
{
    pthread_mutex_lock(&process.lock);
    unsigned containing = process.containing + (settings->contain_faults ? change : 0);
    unsigned checking = process.checking + (settings->check_rollback ? change : 0);
    unsigned watched = process.watched + (needs_watchdog(settings) ? change : 0);
    if (!watched && process.watched)
        watchdog_stop();
    /* The watchdog's own calls are redirected too, so that must not change while it runs. */
    bool redirects = containing + checking > 0;
    bool changes = redirects != (process.containing + process.checking > 0);
    if (changes)
        redirect_libraries(redirects);
    bool sound = !watched || process.watched || watchdog_start();
    if (sound) {
        if (!checking != !process.checking)
            outside_calls_redirect(checking > 0);
        if (!containing != !process.containing)
            catch_signals(containing > 0);
        process.containing = containing;
        process.checking = checking;
        process.watched = watched;
    } else if (changes) {
        redirect_libraries(false);
    }
    pthread_mutex_unlock(&process.lock);
    return sound;
}

/* A child of a handler is not the simulation, and may exit as it likes. */
static void forget_guards(void)
{
    guard_return_to(NULL);
}

static void prepare_for_forks(void)
{
    pthread_atfork(NULL, NULL, forget_guards);
}

bool containment_start(const hpsk_settings *settings)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    if (settings->contain_faults)
        pthread_once(&once, prepare_for_forks);
    return count_simulation(settings, 1);
}

void containment_prepare(const hpsk_settings *settings)
{
    if (!settings->contain_faults)
        return;
    redirect_libraries(true);
    /* The first entry finds the end of the stack, which takes a reading of all mappings. */
    contained_thread thread;
    containment_enter(&thread, settings);
    containment_leave(&thread);
}

void containment_stop(const hpsk_settings *settings)
{
    count_simulation(settings, -1U);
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
void containment_enter(contained_thread *t, const hpsk_settings *settings)
{
    *t = (contained_thread){.entered = settings->contain_faults && !this_thread.entry,
                            .outer_guard = guard_innermost()};
    if (!t->entered)
        return;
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
}

void containment_watch(contained_thread *t, const context *c)
{
    if (this_thread.entry)
        watchdog_add(&t->watched, c);
}

void containment_leave(contained_thread *t)
{
    guard_return_to(t->outer_guard);
    if (t->watched.context)
        watchdog_remove(&t->watched);
    if (!t->entered)
        return;
    this_thread.entry = NULL;
    guard_set_stack_end(0);
    pthread_sigmask(SIG_SETMASK, &t->previous_mask, NULL);
    if (t->signal_stack.ss_sp)
        sigaltstack(&t->previous_stack, NULL);
    free(t->signal_stack.ss_sp);
}
