/* No call shows a lock that a model builds from atomic variables, so the watchdog is patient. It
 * bounds what that costs by pausing all speculation after each handler that it interrupts. */
#include "process_kernel/containment/watchdog.h"

#define SECONDS_BETWEEN_LOOKS 0.05
#define SECONDS_BETWEEN_SIGNALS 0.0005 /* a loop may be inside the C library most of the time */
#define PATIENCE_SECONDS 2.0
#define TIMES_THE_LONGEST 4 /* a handler may also take so much longer than any that was safe */
#define TIMES_THE_LOSS 4    /* the first pause; each later one is twice the last */

static struct {
    pthread_mutex_t lock; /* guards the rest, and the entries */
    pthread_cond_t changed;
    pthread_t thread;
    watched_thread *first;
    bool stopping, asleep;
} dog = {PTHREAD_MUTEX_INITIALIZER, PTHREAD_COND_INITIALIZER};

static void pause_speculation(watch_record *record, double lost_seconds)
{
    if (atomic_load_explicit(&record->pausing, memory_order_relaxed))
        return;
    record->last_pause = MAX(TIMES_THE_LOSS * lost_seconds, 2 * record->last_pause);
    record->pause_until = wall_seconds() + record->last_pause;
    atomic_store_explicit(&record->pausing, true, memory_order_relaxed);
}

/* Fails if another handler has begun. */
static bool advance(conduct *of, uint8_t from, watch_stage to)
{
    return __atomic_compare_exchange_n(&of->marks.watch, &from, (uint8_t)to, false,
                                       __ATOMIC_RELAXED, __ATOMIC_RELAXED);
}

/* Only a handler that may be left is signalled, since a signal cuts a sleep or a poll short.
 * Returns whether to look again soon: a loop may hold a lock or a block for most of each pass. */
static bool look_at(watched_thread *t, double elapsed)
{
    context *c = t->context;
    watch_record *record = &c->world->watch;
    conduct_marks marks = conduct_read(&c->conduct);
    glance seen = context_glance(c);
    if (wall_seconds() > record->pause_until)
        atomic_store_explicit(&record->pausing, false, memory_order_relaxed);
    if (marks.activity != ACTIVITY_HANDLER || marks.watch == WATCH_UNSEEN) {
        if (t->is_safe_event)
            record->longest_handler = MAX(record->longest_handler, t->seconds);
        t->seconds = 0;
        t->is_safe_event = false;
        advance(&c->conduct, WATCH_UNSEEN, WATCH_SEEN);
        return false;
    }
    t->seconds += elapsed;
    t->is_safe_event = !seen.speculating && seen.time > 0; /* init handlers run at 0 */
    if (!seen.speculating || marks.unknown ||
        t->seconds < MAX(PATIENCE_SECONDS, TIMES_THE_LONGEST * record->longest_handler))
        return false;
    if (!conduct_is_clean(marks))
        return true;
    pause_speculation(record, t->seconds);
    if (advance(&c->conduct, marks.watch, WATCH_OVERDUE))
        pthread_kill(t->thread, WATCHDOG_SIGNAL);
    return true;
}

/* Time is counted in looks, so a process that was stopped for a while has used none. */
static void *keep_watch(void *unused)
{
    bool pressing = false;
    pthread_mutex_lock(&dog.lock);
    while (!dog.stopping) {
        double interval = pressing ? SECONDS_BETWEEN_SIGNALS : SECONDS_BETWEEN_LOOKS;
        struct timespec deadline = deadline_at(wall_seconds() + interval);
        dog.asleep = !dog.first;
        if (dog.asleep) {
            pthread_cond_wait(&dog.changed, &dog.lock);
        } else if (pthread_cond_clockwait(&dog.changed, &dog.lock, CLOCK_MONOTONIC, &deadline) !=
                   0) {
            pressing = false;
            for (watched_thread *t = dog.first; t; t = t->next)
                pressing |= look_at(t, interval);
        }
    }
    pthread_mutex_unlock(&dog.lock);
    return unused;
}

bool watchdog_start(void)
{
    sigset_t all;
    sigset_t before;
    sigfillset(&all);
    dog.stopping = false;
    pthread_sigmask(SIG_BLOCK, &all, &before);
    bool started = pthread_create(&dog.thread, NULL, keep_watch, NULL) == 0;
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    return started;
}

void watchdog_stop(void)
{
    pthread_mutex_lock(&dog.lock);
    dog.stopping = true;
    pthread_cond_signal(&dog.changed);
    pthread_mutex_unlock(&dog.lock);
    pthread_join(dog.thread, NULL);
}

void watchdog_add(watched_thread *entry, context *c)
{
    pthread_mutex_lock(&dog.lock);
    *entry = (watched_thread){c, pthread_self(), dog.first};
    dog.first = entry;
    if (dog.asleep)
        pthread_cond_signal(&dog.changed);
    pthread_mutex_unlock(&dog.lock);
}

void watchdog_remove(watched_thread *entry)
{
    pthread_mutex_lock(&dog.lock);
    watched_thread **place = &dog.first;
    while (*place && *place != entry)
        place = &(*place)->next;
    if (*place)
        *place = entry->next;
    pthread_mutex_unlock(&dog.lock);
}
