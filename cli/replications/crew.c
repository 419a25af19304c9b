#include "cli/replications/crew.h"

#include "cli/replications/replica.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>
#if __GLIBC_PREREQ(2, 34)
#include <sys/single_threaded.h>
#endif

#define LOOK_AT_BOARD SIGUSR2
#define SECONDS_TO_END 5 /* for a replication that is no longer wanted */

/* Written by a worker and its replication in turn. */
typedef struct {
    uint64_t number;
    bool returned; /* from replica_run */
    int signal_number;
    failure why;
    atomic_bool failed; /* publishes `number` and `why`, which then stay */
} desk;

/* Shared by the rank and all its processes. */
typedef struct crew_board {
    crew_orders orders; /* the rank writes them before it wakes the foreman */
    /* These four hand over no other data. */
    _Atomic uint64_t taken, finished; /* by the workers */
    _Atomic uint64_t end;     /* anyone lowers it: no replication from this one on is wanted */
    atomic_int signal_number; /* by whoever is interrupted */
    atomic_bool closed;       /* by a foreman who has seen all workers end */
    desk desks[HPSK_MAX_THREADS];
} board;

typedef struct {
    board *board;
    program *program;
    int records;
    sigset_t awaited, usual_mask;
} workshop;

static void end_before(board *b, uint64_t number)
{
    uint64_t end = atomic_load(&b->end);
    while (number < end && !atomic_compare_exchange_weak(&b->end, &end, number))
        ;
}

static void post_failure(board *b, desk *d)
{
    atomic_store(&d->failed, true);
    end_before(b, d->number);
}

static void explain_death(desk *d, int status)
{
    if (WIFSIGNALED(status))
        failure_set(&d->why, HPSK_FAILED, "its process was ended by signal %d (%s)",
                    WTERMSIG(status), strsignal(WTERMSIG(status)));
    else
        failure_set(&d->why, HPSK_FAILED, "its process exited early, with status %d",
                    WEXITSTATUS(status));
}

static bool cannot_fork(failure *why)
{
    return failure_set(why, HPSK_FAILED, "cannot start a process for replications: %s",
                       strerror(errno));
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

static _Noreturn void replicate(const workshop *w, desk *d)
{
    program *p = w->program;
    (void)signal(SIGUSR1, SIG_IGN);
    sigprocmask(SIG_SETMASK, &w->usual_mask, NULL);
    replica_run(p, d->number, &w->board->orders.machine, w->records);
    (void)fflush(NULL);
    d->why = p->error;
    d->signal_number = p->signal_number;
    d->returned = true;
    _exit(0);
}

static bool is_interrupt(int number)
{
    return number == SIGINT || number == SIGTERM;
}

/* Passes signals on to the replication until it ends, and returns its status. */
static int attend(const workshop *w, const desk *d, pid_t child)
{
    int status = 0;
    for (bool unwanted = false;;) {
        int number = sigtimedwait(&w->awaited, NULL,
                                  unwanted ? &(struct timespec){.tv_sec = SECONDS_TO_END} : NULL);
        if (number == SIGCHLD && waitpid(child, &status, WNOHANG) != 0)
            return status;
        if (number < 0 && errno == EAGAIN)
            kill(child, SIGKILL);
        if (is_interrupt(number))
            atomic_store(&w->board->signal_number, number);
        if (is_interrupt(number) || number == SIGUSR1)
            kill(child, number);
        if (!unwanted && d->number >= atomic_load(&w->board->end)) {
            unwanted = true;
            kill(child, SIGTERM);
        }
    }
}

static void see_through(const workshop *w, desk *d)
{
    board *b = w->board;
    d->returned = false;
    pid_t child = fork_dependant(fork_lightly);
    if (child == 0)
        replicate(w, d);
    int status = child > 0 ? attend(w, d, child) : 0;
    if (child < 0)
        cannot_fork(&d->why);
    else if (WIFSIGNALED(status) && is_interrupt(WTERMSIG(status)))
        d->signal_number = WTERMSIG(status);
    else if (!d->returned)
        explain_death(d, status);

    if (d->number >= atomic_load(&b->end))
        return;
    if (d->why.status != HPSK_OK)
        post_failure(b, d);
    else if (d->signal_number)
        atomic_store(&b->signal_number, d->signal_number);
    else
        atomic_fetch_add(&b->finished, 1);
}

static _Noreturn void work(const workshop *w, desk *d)
{
    board *b = w->board;
    while (!atomic_load(&b->signal_number) && !atomic_load(&d->failed)) {
        d->number = b->orders.first + b->orders.step * atomic_fetch_add(&b->taken, 1);
        if (d->number >= atomic_load(&b->end))
            break;
        see_through(w, d);
    }
    _exit(0);
}

/* Returns whether the worker is still there. */
static bool look_after(board *b, desk *d, pid_t worker, int signal_number)
{
    int status = 0;
    if (signal_number != SIGCHLD) {
        kill(worker, signal_number);
        return true;
    }
    if (waitpid(worker, &status, WNOHANG) == 0)
        return true;
    if (status != 0 && !atomic_load(&d->failed)) {
        explain_death(d, status);
        post_failure(b, d);
    }
    return false;
}

static void supervise(const workshop *w, int line)
{
    board *b = w->board;
    pid_t workers[HPSK_MAX_THREADS] = {0};
    unsigned hired = 0;
    for (; hired < b->orders.workers; hired++) {
        desk *d = &b->desks[hired];
        if ((workers[hired] = fork_dependant(fork)) == 0) {
            close(line);
            work(w, d);
        }
        if (workers[hired] < 0) {
            cannot_fork(&d->why);
            post_failure(b, d);
            break;
        }
    }
    for (unsigned left = hired; left > 0;) {
        int number = sigwaitinfo(&w->awaited, NULL);
        for (unsigned i = 0; number > 0 && i < hired; i++)
            if (workers[i] && !look_after(b, &b->desks[i], workers[i], number)) {
                workers[i] = 0;
                left--;
            }
    }
    atomic_store(&b->closed, true);
}

static _Noreturn void be_foreman(const workshop *w, int line, int argc, char **argv)
{
    program *p = w->program;
    (void)signal(SIGCHLD, SIG_DFL);
    (void)signal(SIGINT, SIG_DFL);
    (void)signal(SIGTERM, SIG_DFL);
    if (read(line, &(char){0}, 1) == 1 &&
        options_read(&p->options, &p->model, argc, argv, false, &p->error)) {
        replica_prepare(p, w->board->orders.memory_limit);
        supervise(w, line);
    }
    _exit(0);
}

static bool fork_foreman(crew *c, program *p, int argc, char **argv)
{
    static const int awaited[] = {SIGCHLD, SIGINT, SIGTERM, SIGUSR1, LOOK_AT_BOARD};
    int line[2];
    if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, line) != 0)
        return cannot_fork(&p->error);
    workshop w = {c->board, p, c->records};
    sigemptyset(&w.awaited);
    for (size_t i = 0; i < COUNT_OF(awaited); i++)
        sigaddset(&w.awaited, awaited[i]);
    (void)fflush(NULL); /* or each replication would write it again */
    pthread_sigmask(SIG_BLOCK, &w.awaited, &w.usual_mask);
    if ((c->foreman = fork_dependant(fork)) == 0) {
        close(line[0]);
        be_foreman(&w, line[1], argc, argv);
    }
    bool forked = c->foreman > 0 || cannot_fork(&p->error);
    pthread_sigmask(SIG_SETMASK, &w.usual_mask, NULL);
    close(line[1]);
    c->line = line[0];
    return forked;
}

bool crew_hire(crew *c, program *p, int argc, char **argv)
{
    void *shared =
        mmap(NULL, sizeof(board), PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    if (shared == MAP_FAILED)
        return cannot_fork(&p->error);
    *c = (crew){.board = shared,
                .line = -1,
                .records = memfd_create("replications", MFD_CLOEXEC),
                .told.failed = NO_REPLICATION};
    if (c->records < 0 || fcntl(c->records, F_SETFL, O_APPEND) != 0)
        return cannot_fork(&p->error);
    return fork_foreman(c, p, argc, argv);
}

void crew_start(crew *c, const crew_orders *orders)
{
    c->board->orders = *orders;
    atomic_store(&c->board->end, orders->end);
    c->busy = send(c->line, "", 1, MSG_NOSIGNAL) == 1;
}

crew_news crew_wait(crew *c, double seconds)
{
    board *b = c->board;
    if (c->busy && poll(&(struct pollfd){c->line, POLLIN}, 1, (int)(1000 * seconds)) > 0)
        c->busy = false;
    crew_news news = {.finished = atomic_load(&b->finished),
                      .failed = NO_REPLICATION,
                      .signal_number = atomic_load(&b->signal_number),
                      .busy = c->busy};
    for (const desk *d = b->desks; d < b->desks + b->orders.workers; d++)
        if (atomic_load(&d->failed) && d->number < news.failed) {
            news.failed = d->number;
            news.why = d->why;
        }
    if (!c->busy && !atomic_load(&b->closed) && news.failed == NO_REPLICATION) {
        news.failed = b->orders.first + b->orders.step * news.finished;
        failure_set(&news.why, HPSK_FAILED, "the process that starts replications was killed");
    }
    return news;
}

void crew_tell(crew *c, const crew_news *all)
{
    if (!c->busy)
        return;
    if (all->failed < c->told.failed) {
        end_before(c->board, all->failed);
        kill(c->foreman, LOOK_AT_BOARD);
    }
    if (all->signal_number && !c->told.signal_number) {
        atomic_store(&c->board->signal_number, all->signal_number);
        kill(c->foreman, all->signal_number);
    }
    if (all->save_requested)
        kill(c->foreman, SIGUSR1);
    c->told = *all;
}

void crew_dismiss(crew *c)
{
    if (!c->board)
        return;
    if (c->line >= 0) {
        shutdown(c->line, SHUT_RDWR);
        close(c->line);
    }
    while (c->foreman > 0 && waitpid(c->foreman, NULL, 0) < 0 && errno == EINTR)
        ;
    if (c->records >= 0)
        close(c->records);
    munmap(c->board, sizeof(board));
    c->board = NULL;
}
