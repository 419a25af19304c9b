/* Runs the cores in the order of their clocks. If HPSK_CORES_REPORT names a file, it gets the
 * seconds that the cores of the longest job spent computing, on cache lines, and waiting.
 * HPSK_CORES_SLEEP names one for the share of that job for which each core slept. */
#include "bench/cores/cores.h"

#include "kernel/calls/guard.h"
#include "process_kernel/machine/machine.h"

#include <errno.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>

#undef pthread_mutex_lock
#undef pthread_mutex_unlock

#define STACK_SIZE ((size_t)8 << 20)
#define WAKING_SECONDS 30e-6 /* from a signal until a sleeping thread runs */
#define LINES_IN_FLIGHT 45   /* as hpsk-line-delay finds on the machine of docs/performance.md */
#define LONG_STRETCH 300e-6
#define LONGEST_SPIN 1e-3 /* with no news, before a waiting core looks again */

static core cores[MOST_CORES];
static double due[MOST_CORES]; /* when each core that is not running goes on */
static unsigned core_count = 1;
static double next_due = INFINITY, resumed_at, reading_cost, job_began, longest_job;
static _Thread_local core *running;
size_t virtual_streamed;

static double seconds_on(clockid_t clock)
{
    struct timespec now;
    clock_gettime(clock, &now);
    return (double)now.tv_sec + (double)now.tv_nsec * 1e-9;
}

static double real_seconds(void)
{
    return seconds_on(CLOCK_MONOTONIC);
}

/* How long the system has kept the real thread off its CPU since the last call. This is a system
 * call, so only a stretch long enough to hold such a gap asks. */
static double seconds_stopped(void)
{
    static double before;
    double behind = real_seconds() - seconds_on(CLOCK_THREAD_CPUTIME_ID);
    double stopped = behind - before;
    before = behind;
    return MAX(stopped, 0);
}

static double seconds_given(const char *name, double otherwise)
{
    const char *nanoseconds = getenv(name);
    return nanoseconds ? MAX(strtod(nanoseconds, NULL), 0) * 1e-9 : otherwise;
}

double line_delay(void)
{
    static double delay = -1;
    return delay < 0 ? delay = seconds_given("HPSK_LINE_NS", 50e-9) : delay;
}

double stream_delay(void)
{
    static double delay = -1;
    return delay < 0 ? delay = seconds_given("HPSK_STREAM_NS", line_delay() / LINES_IN_FLIGHT)
                     : delay;
}

__attribute__((constructor)) static void become_core_0(void)
{
    reading_cost = INFINITY;
    for (int trial = 0; trial < 20; trial++) {
        double began = real_seconds();
        for (int i = 0; i < 99; i++)
            (void)real_seconds();
        double each = (real_seconds() - began) / 100;
        reading_cost = MIN(reading_cost, each);
    }
    seconds_stopped();
    running = &cores[0];
    running->started = true;
    running->clock = resumed_at = real_seconds();
}

core *core_running(void)
{
    return running;
}

core *core_pause(void)
{
    core *c = running;
    if (!c)
        return NULL;
    double seconds = real_seconds() - resumed_at - reading_cost;
    if (seconds > LONG_STRETCH) {
        double stopped = seconds_stopped();
        seconds = MAX(seconds - stopped, LONG_STRETCH / 2);
    }
    core_spend_until(c, SPENT_COMPUTING, c->clock + seconds);
    core_spend_until(c, SPENT_ON_LINES, c->clock + (double)virtual_streamed * stream_delay());
    virtual_streamed = 0;
    return c;
}

void core_resume(void)
{
    resumed_at = real_seconds();
}

unsigned core_number(const core *c)
{
    return (unsigned)(c - cores);
}

/* The kernel's guards are kept for each real thread, so they change hands with it. */
static void give_way_until(core *c, double time)
{
    due[core_number(c)] = time;
    unsigned first = 0;
    for (unsigned i = 1; i < core_count; i++)
        first = due[i] < due[first] ? i : first;
    if (due[first] == INFINITY) {
        (void)fputs("hpsk: every virtual core is asleep, and nothing can wake them\n", stderr);
        _Exit(1);
    }
    core *next = &cores[first];
    core_spend_until(next, SPENT_WAITING, due[first]);
    due[first] = next_due = INFINITY;
    for (unsigned i = 0; i < core_count; i++)
        next_due = MIN(next_due, due[i]);
    if (next == c)
        return;
    guard *own = guard_innermost();
    running = next;
    guard_return_to(NULL);
    guard_set_stack_end(0);
    /* swapcontext would make a system call, which costs the next stretch its caches. */
    if (_setjmp(c->registers) == 0) {
        if (next->started)
            _longjmp(next->registers, 1);
        setcontext(&next->entry);
    }
    guard_return_to(own);
}

void core_take_turn(core *c, double lead)
{
    if (c->clock > next_due + lead && c->locks == 0 && !guard_of_handler())
        give_way_until(c, c->clock);
}

static void make_due(unsigned number, double time)
{
    due[number] = MIN(due[number], MAX(time, cores[number].clock));
    next_due = MIN(next_due, due[number]);
}

void core_disturb(unsigned number, double time)
{
    cores[number].disturbed = true;
    if (cores[number].spinning)
        make_due(number, time);
}

static void wake_those_awaiting(const void *what, double time)
{
    for (unsigned i = 0; i < core_count; i++)
        if (cores[i].awaited == what)
            make_due(i, time);
}

static void await(core *c, const void *what)
{
    c->awaited = what;
    give_way_until(c, INFINITY);
    c->awaited = NULL;
}

double virtual_seconds(void)
{
    core *c = core_pause();
    if (!c)
        return real_seconds();
    core_spend_until(c, SPENT_COMPUTING, c->clock + reading_cost);
    core_resume();
    return c->clock;
}

int virtual_cpu(void)
{
    return running ? (int)core_number(running) : 0;
}

int virtual_wait(void)
{
    core *c = core_pause();
    if (!c)
        return 0;
    c->spinning = !c->disturbed && core_count > 1;
    give_way_until(c, c->clock + (c->spinning ? LONGEST_SPIN : 0));
    c->spinning = c->disturbed = false;
    core_resume();
    return 0;
}

static void run_core(void)
{
    core *c = running;
    c->started = true;
    core_resume();
    c->work(c->argument);
    core_pause();
    c->done = true;
    wake_those_awaiting(c, c->clock);
    give_way_until(c, INFINITY);
}

int virtual_start(pthread_t *thread, void *(*work)(void *), void *argument)
{
    if (running != cores || core_count == MOST_CORES)
        return ENOTSUP;
    core_pause();
    if (core_count == 1) {
        job_began = cores[0].clock;
        memset(cores[0].spent, 0, sizeof cores[0].spent);
        cores[0].slept = 0;
    }
    core *c = &cores[core_count];
    void *stack = c->stack ? c->stack
                           : mmap(NULL, STACK_SIZE, PROT_READ | PROT_WRITE,
                                  MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    if (stack != MAP_FAILED) {
        *c = (core){.clock = job_began, .work = work, .argument = argument, .stack = stack};
        getcontext(&c->entry);
        /* Stacks that all began alike would fall on the same few sets of the cache. */
        c->entry.uc_stack =
            (stack_t){.ss_sp = stack, .ss_size = STACK_SIZE - 17 * (size_t)CACHE_LINE * core_count};
        makecontext(&c->entry, run_core, 0);
        *thread = core_count;
        due[core_count] = INFINITY;
        make_due(core_count++, cores[0].clock + WAKING_SECONDS);
    }
    cores[0].disturbed = true; /* it yields after this, but waits for nothing */
    core_resume();
    return stack == MAP_FAILED ? ENOMEM : 0;
}

static void write_spending(FILE *file)
{
    for (spending kind = 0; kind < SPENT_KINDS; kind++) {
        double sum = 0;
        for (unsigned i = 0; i < core_count; i++)
            sum += cores[i].spent[kind];
        (void)fprintf(file, "%.9f\n", sum);
    }
}

static void write_sleep(FILE *file)
{
    for (unsigned i = 0; i < core_count; i++)
        (void)fprintf(file, "%.6f\n", cores[i].slept / longest_job);
}

static void report(const char *variable, void (*write_to)(FILE *))
{
    const char *path = getenv(variable);
    FILE *file = path ? fopen(path, "w") : NULL;
    if (!file)
        return;
    write_to(file);
    (void)fclose(file);
}

static void report_job(void)
{
    double seconds = cores[0].clock - job_began;
    if (seconds <= longest_job)
        return;
    longest_job = seconds;
    report("HPSK_CORES_REPORT", write_spending);
    report("HPSK_CORES_SLEEP", write_sleep);
}

/* Cores are joined in the order of their numbers. */
int virtual_join(pthread_t thread)
{
    core *c = core_pause();
    if (!cores[thread].done)
        await(c, &cores[thread]);
    core_spend_until(c, SPENT_WAITING, cores[thread].clock);
    if (thread == core_count - 1) {
        report_job();
        core_count = 1;
    }
    core_resume();
    return 0;
}

int virtual_lock(pthread_mutex_t *lock)
{
    virtual_access(lock, true);
    if (running)
        running->locks++;
    return pthread_mutex_lock(lock);
}

int virtual_unlock(pthread_mutex_t *lock)
{
    if (running)
        running->locks--;
    return pthread_mutex_unlock(lock);
}

int virtual_sleep(pthread_cond_t *condition, pthread_mutex_t *lock)
{
    virtual_unlock(lock);
    core *c = core_pause();
    double began = c->clock;
    await(c, condition);
    c->slept += c->clock - began;
    core_resume();
    return virtual_lock(lock);
}

int virtual_wake(pthread_cond_t *condition)
{
    core *c = core_pause();
    wake_those_awaiting(condition, c->clock + WAKING_SECONDS);
    core_resume();
    return 0;
}

/* NOLINTBEGIN(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp): the linker's names */
machine __real_machine_survey(cluster *c);
machine __wrap_machine_survey(cluster *c);

machine __wrap_machine_survey(cluster *c)
{
    machine m = __real_machine_survey(c);
    m.cpus = m.fair_cpus = MOST_CORES;
    return m;
}
/* NOLINTEND(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp) */
