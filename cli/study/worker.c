#include "cli/study/worker.h"

#include "cli/study/run.h"
#include "process_kernel/containment/containment.h"

#include <errno.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>
#if __GLIBC_PREREQ(2, 34)
#include <sys/single_threaded.h>
#endif

#define SECONDS_TO_END 5 /* for a run that is no longer wanted */

/* Written by a worker and its run in turn. */
typedef struct {
    note outcome;
    bool returned; /* from the model */
    int signal_number;
    atomic_bool saving; /* by the run; hands over no other data */
} desk;

typedef struct {
    workshop shop;
    desk *desk;
    sigset_t awaited, usual_mask;
} worker;

void board_end_before(board *b, run_number number)
{
    run_number end = atomic_load(&b->end);
    while (number < end && !atomic_compare_exchange_weak(&b->end, &end, number))
        ;
}

bool cannot_fork(failure *why)
{
    return failure_set(why, HPSK_FAILED, "cannot start a process for the runs: %s",
                       strerror(errno));
}

static void explain_death(failure *why, int status)
{
    if (WIFSIGNALED(status))
        failure_set(why, HPSK_FAILED, "its process was ended by signal %d (%s)", WTERMSIG(status),
                    strsignal(WTERMSIG(status)));
    else
        failure_set(why, HPSK_FAILED, "its process exited early, with status %d",
                    WEXITSTATUS(status));
}

/* With one thread no lock is held, and the allocator's fork handlers would only dirty pages. */
static pid_t fork_lightly(void)
{
#if __GLIBC_PREREQ(2, 34)
    if (__libc_single_threaded)
        return _Fork();
#endif
    return fork();
}

/* The child does not outlive its parent. */
static pid_t fork_dependant(pid_t (*way)(void))
{
    pid_t parent = getpid();
    pid_t child = way();
    if (child == 0 && (prctl(PR_SET_PDEATHSIG, SIGKILL) != 0 || getppid() != parent))
        _exit(1);
    return child;
}

static _Noreturn void be_run(const worker *w)
{
    const workshop *shop = &w->shop;
    program *p = shop->program;
    desk *d = w->desk;
    p->saving = &d->saving;
    (void)signal(SIGUSR1, SIG_IGN);
    sigprocmask(SIG_SETMASK, &w->usual_mask, NULL);
    uint64_t run = sweep_run_in_turn(shop->sweep, d->outcome.number);
    if (run_configure(p, shop->sweep, run) && !shop->board->only_configure)
        run_simulate(p, run, &shop->board->terms.machine, shop->records);
    (void)fflush(NULL);
    d->outcome.why = p->error;
    d->signal_number = p->signal_number;
    d->returned = true;
    _exit(0);
}

static bool is_interrupt(int number)
{
    return number == SIGINT || number == SIGTERM;
}

static bool is_wanted(const worker *w)
{
    return w->desk->outcome.number < atomic_load(&w->shop.board->end);
}

/* The next signal, or 0 at the deadline. */
static int await_signal(const worker *w, double deadline)
{
    if (deadline == INFINITY)
        return sigwaitinfo(&w->awaited, NULL);
    double left = MAX(deadline - wall_seconds(), 0);
    struct timespec wait = {(time_t)left, (long)(1e9 * (left - floor(left)))};
    int number = sigtimedwait(&w->awaited, NULL, &wait);
    return number < 0 && errno == EAGAIN ? 0 : number;
}

/* Passes signals on to the run until it ends, and returns its status. One that does not stop when
 * it is told to is killed, unless it is wanted and is writing its checkpoint. */
static int attend(const worker *w, pid_t child, bool *killed)
{
    board *b = w->shop.board;
    int status = 0;
    double deadline = INFINITY;
    for (bool unwanted = false;;) {
        int number = await_signal(w, deadline);
        if (number == SIGCHLD && waitpid(child, &status, WNOHANG) != 0)
            return status;
        if (number == 0 && !unwanted && atomic_load(&w->desk->saving)) {
            deadline = wall_seconds() + b->terms.patience;
        } else if (number == 0) {
            *killed = kill(child, SIGKILL) == 0;
            deadline = INFINITY;
        }
        if (is_interrupt(number)) {
            atomic_store(&b->signal_number, number);
            deadline = MIN(deadline, wall_seconds() + b->terms.patience);
        }
        if (is_interrupt(number) || number == SIGUSR1)
            kill(child, number);
        if (!unwanted && !is_wanted(w)) {
            unwanted = true;
            deadline = MIN(deadline, wall_seconds() + SECONDS_TO_END);
            kill(child, SIGTERM);
        }
    }
}

static void name_hung(const workshop *shop, uint64_t run)
{
    (void)fprintf(stderr,
                  "%s: %s did not stop within %g s of the signal, and was killed; run that --seed "
                  "alone to see where it hangs\n",
                  shop->program->options.program, sweep_name_run(shop->sweep, run).text,
                  shop->board->terms.patience);
    (void)fflush(stderr);
    atomic_store(&shop->board->hung, true);
}

static void see_through(const worker *w)
{
    desk *d = w->desk;
    pid_t child = fork_dependant(fork_lightly);
    if (child == 0)
        be_run(w);
    bool killed = false;
    int status = child > 0 ? attend(w, child, &killed) : 0;
    if (!is_wanted(w))
        return;
    if (child < 0)
        cannot_fork(&d->outcome.why);
    else if (killed && !d->returned)
        name_hung(&w->shop, sweep_run_in_turn(w->shop.sweep, d->outcome.number));
    else if (WIFSIGNALED(status) && is_interrupt(WTERMSIG(status)))
        d->signal_number = WTERMSIG(status);
    else if (!d->returned)
        explain_death(&d->outcome.why, status);

    if (d->outcome.why.status != HPSK_OK) {
        board_end_before(w->shop.board, d->outcome.number);
        (void)send(w->shop.line, &d->outcome, sizeof d->outcome, MSG_NOSIGNAL);
    } else if (d->signal_number) {
        atomic_store(&w->shop.board->signal_number, d->signal_number);
    }
}

static run_number take_number(int line)
{
    run_number number;
    if (recv(line, &number, sizeof number, MSG_DONTWAIT) == sizeof number)
        return number;
    (void)send(line, &(note){NO_RUN}, sizeof(note), MSG_NOSIGNAL);
    for (ssize_t got; (got = recv(line, &number, sizeof number, 0)) != sizeof number;)
        if (got >= 0 || errno != EINTR)
            _exit(1);
    return number;
}

static _Noreturn void work(const worker *w)
{
    board *b = w->shop.board;
    hpsk_settings *settings = &w->shop.program->options.settings;
    (void)signal(SIGCHLD, SIG_DFL);
    (void)signal(SIGINT, SIG_DFL);
    (void)signal(SIGTERM, SIG_DFL);
    containment_prepare(settings);
    for (;;) {
        *w->desk = (desk){.outcome.number = take_number(w->shop.line)};
        settings->memory_limit = b->terms.memory_limit;
        if (is_wanted(w) && !atomic_load(&b->signal_number))
            see_through(w);
        atomic_fetch_add(&b->settled, 1);
    }
}

pid_t worker_start(const workshop *shop)
{
    static const int awaited[] = {SIGCHLD, SIGINT, SIGTERM, SIGUSR1, LOOK_AT_BOARD};
    worker w = {
        *shop, mmap(NULL, sizeof(desk), PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0)};
    if (w.desk == MAP_FAILED)
        return -1;
    sigemptyset(&w.awaited);
    for (size_t i = 0; i < COUNT_OF(awaited); i++)
        sigaddset(&w.awaited, awaited[i]);
    (void)fflush(NULL); /* or each run would write it again */
    pthread_sigmask(SIG_BLOCK, &w.awaited, &w.usual_mask);
    pid_t child = fork_dependant(fork);
    if (child == 0)
        work(&w);
    pthread_sigmask(SIG_SETMASK, &w.usual_mask, NULL);
    munmap(w.desk, sizeof(desk));
    return child;
}
