#include "cli/monitor.h"

#include "cli/signals.h"
#include "kernel/label.h"
#include "process_kernel/decimal_point.h"

#include <unistd.h>

#define SAMPLE_SECONDS 0.0005
#define ROW_SECONDS 0.1
#define LINE_SECONDS 0.25
#define LOGGED_LINE_SECONDS 1.0
#define SLOW_HANDLER_SECONDS 2.0

static reading take_reading(const monitor *m)
{
    const gauges *g = &m->sim->world.gauges;
    double time = time_from_bits(atomic_load_explicit(&g->time, memory_order_relaxed));
    return (reading){wall_seconds(), MAX(MIN(time, m->end), m->first.time),
                     atomic_load_explicit(&g->committed, memory_order_relaxed),
                     atomic_load_explicit(&g->rolled_back, memory_order_relaxed)};
}

static double rate(const reading *from, const reading *to)
{
    return (double)(to->committed - from->committed) / (to->seconds - from->seconds);
}

static double efficiency(const reading *from, const reading *to)
{
    double committed = (double)(to->committed - from->committed);
    double undone = (double)(to->rolled_back - from->rolled_back);
    return undone > 0 ? committed / (committed + undone) : 1;
}

/* Why the watchdog lets a speculative handler run on. */
static void describe_conduct(const context *c, char *text, size_t size)
{
    conduct_marks marks = conduct_read(&c->conduct);
    const char *call = __atomic_load_n(&c->conduct.unknown_call, __ATOMIC_RELAXED);
    if (!context_speculates(c) || conduct_is_clean(marks))
        return;
    (void)snprintf(text, size, " in speculation, and cannot be left because it %s%.60s",
                   marks.holds > 0  ? "holds a lock or a thread"
                   : !marks.unknown ? "holds memory from malloc or new"
                   : call           ? "has called "
                                    : "may be doing what cannot be undone",
                   marks.holds == 0 && marks.unknown && call ? call : "");
}

/* Describes the handler that has been running longest, if that is long. */
static void find_slow_handler(monitor *m, double now)
{
    const running_handler *slowest = NULL;
    for (unsigned i = 0; i < simulation_contexts(m->sim); i++) {
        running_handler *h = &m->handlers[i];
        glance seen = context_glance(simulation_context(m->sim, i));
        if (!same_handler(h->seen, seen))
            *h = (running_handler){seen, now};
        if (now - h->since >= SLOW_HANDLER_SECONDS && (!slowest || h->since < slowest->since))
            slowest = h;
    }
    m->slow[0] = '\0';
    if (!slowest)
        return;
    char why[160] = "";
    describe_conduct(simulation_context(m->sim, (unsigned)(slowest - m->handlers)), why,
                     sizeof why);
    (void)snprintf(m->slow, sizeof m->slow,
                   "a handler of %s at time %.15g has been running for %.0f s%s",
                   label_of(&m->sim->world.model, slowest->seen.lp).text, slowest->seen.time,
                   now - slowest->since, why);
}

/* Only rank 0 has a progress line, so another names its handler in a line of its own. */
static void name_slow_handler(monitor *m)
{
    bool signalled = signals_received() != 0;
    bool wanted = m->slow[0] && (signalled || m->names_slow);
    if (wanted && m->named < 1 + signalled)
        (void)fprintf(stderr, "%s%s: %s%s\n", m->shown ? "\r\033[K" : "", m->program, m->slow,
                      signalled
                          ? "; the run ends when it returns, or at another signal in a few seconds"
                          : "");
    m->named = wanted ? 1 + signalled : 0;
}

static void show_progress(monitor *m, const reading *now)
{
    char left[64] = "";
    if (isfinite(m->end) && now->time > m->first.time) {
        double seconds =
            (now->seconds - m->first.seconds) * (m->end - now->time) / (now->time - m->first.time);
        (void)snprintf(left, sizeof left, " of %.6g, %.0f s left", m->end, seconds);
    }
    bool terminal = isatty(STDERR_FILENO);
    (void)fprintf(stderr, "%stime %.6g%s, %.3g M events/s, efficiency %.1f%%%s%s%s",
                  terminal ? "\r" : "", now->time, left, rate(&m->last_line, now) / 1e6,
                  100 * efficiency(&m->last_line, now), m->slow[0] ? "; " : "", m->slow,
                  terminal ? "\033[K" : "\n");
    m->shown = terminal;
    m->last_line = *now;
}

static void sample(monitor *m)
{
    for (unsigned i = 0; i < simulation_contexts(m->sim); i++)
        m->samples[i][context_activity(simulation_context(m->sim, i))]++;
}

/* How far the thread's next event is ahead of global time. */
static double lag(const monitor *m, unsigned thread, double global_time)
{
    const mailbox *boxes = m->sim->team.shared.mailboxes;
    uint64_t bits =
        boxes ? atomic_load_explicit(&boxes[thread].local_time, memory_order_relaxed) : 0;
    double ahead = MIN(time_from_bits(bits), m->end) - global_time;
    return ahead > 0 && isfinite(ahead) ? ahead : 0;
}

static void write_rows(monitor *m, const reading *now)
{
    static const activity columns[] = {ACTIVITY_HANDLER,       ACTIVITY_QUEUE, ACTIVITY_ROLLBACK,
                                       ACTIVITY_COMMUNICATION, ACTIVITY_IDLE,  ACTIVITY_SAVING};
    for (unsigned i = 0; i < simulation_contexts(m->sim); i++) {
        (void)fprintf(m->stats, "%.4f,%.9g,%.0f,%.4f,%zu,%u,%.6g", now->seconds - m->first.seconds,
                      now->time, rate(&m->last_row, now), efficiency(&m->last_row, now),
                      memory_used(&m->sim->world.budget), i, lag(m, i, now->time));
        double total = 0;
        for (size_t k = 0; k < ACTIVITY_COUNT; k++)
            total += m->samples[i][k];
        for (size_t k = 0; k < ACTIVITY_COUNT; k++)
            (void)fprintf(m->stats, ",%.3f", m->samples[i][columns[k]] / total);
        (void)fputc('\n', m->stats);
        memset(m->samples[i], 0, sizeof m->samples[i]);
    }
    (void)fflush(m->stats);
    m->last_row = *now;
}

/* Returns whether the run is over. */
static bool pause_for(monitor *m, double seconds)
{
    pthread_mutex_lock(&m->lock);
    double until = wall_seconds() + seconds;
    until = m->interrupt_at > 0 ? MIN(until, m->interrupt_at) : until;
    struct timespec deadline = deadline_at(until);
    if (!m->done)
        pthread_cond_timedwait(&m->wake, &m->lock, &deadline);
    if (m->interrupt_at > 0 && wall_seconds() >= m->interrupt_at) {
        m->interrupt_at = 0;
        hpsk_interrupt(m->sim);
    }
    bool done = m->done;
    pthread_mutex_unlock(&m->lock);
    return done;
}

static void *watch(void *argument)
{
    monitor *m = argument;
    locale_t host = decimal_point_begin();
    double line_seconds = isatty(STDERR_FILENO) ? LINE_SECONDS : LOGGED_LINE_SECONDS;
    for (bool done = false; !done;) {
        done = pause_for(m, m->stats ? SAMPLE_SECONDS : LINE_SECONDS);
        reading now = take_reading(m);
        find_slow_handler(m, now.seconds);
        name_slow_handler(m);
        if (m->stats)
            sample(m);
        if (m->stats && (done || now.seconds - m->last_row.seconds >= ROW_SECONDS))
            write_rows(m, &now);
        if (m->progress && (done || now.seconds - m->last_line.seconds >= line_seconds))
            show_progress(m, &now);
    }
    if (m->shown)
        (void)fputs("\r\033[K", stderr);
    decimal_point_end(host);
    return NULL;
}

bool monitor_start(monitor *m)
{

    if (m->stats)
        (void)fputs("seconds,time,events_per_second,efficiency,memory_bytes,thread,horizon_lag,"
                    "handlers,queue,rollback,communication,idle,saving\n",
                    m->stats);
    const hpsk_summary *so_far = hpsk_summarise(m->sim);
    m->first = m->last_line = m->last_row = (reading){
        wall_seconds(), so_far->time, so_far->events_committed, so_far->events_rolled_back};
    gauges_show(&m->sim->world.gauges, m->first.time, m->first.committed, m->first.rolled_back);
    pthread_condattr_t attributes;
    pthread_condattr_init(&attributes);
    pthread_condattr_setclock(&attributes, CLOCK_MONOTONIC);
    pthread_cond_init(&m->wake, &attributes);
    pthread_condattr_destroy(&attributes);
    pthread_mutex_init(&m->lock, NULL);
    m->started = pthread_create(&m->thread, NULL, watch, m) == 0;
    return m->started;
}

void monitor_schedule_interrupt(monitor *m, double seconds)
{
    if (!m->interrupts)
        return;
    pthread_mutex_lock(&m->lock);
    m->interrupt_at = wall_seconds() + seconds;
    pthread_cond_signal(&m->wake);
    pthread_mutex_unlock(&m->lock);
}

void monitor_stop(monitor *m)
{
    if (!m->started)
        return;
    pthread_mutex_lock(&m->lock);
    m->done = true;
    pthread_cond_signal(&m->wake);
    pthread_mutex_unlock(&m->lock);
    pthread_join(m->thread, NULL);
    pthread_cond_destroy(&m->wake);
    pthread_mutex_destroy(&m->lock);
}
