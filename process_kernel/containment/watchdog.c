/* Leaving a handler too soon only loses its work, since the event runs again once it is safe. So
 * the patience is short. It is the thread's own time that counts, and only a little of the time
 * that it sleeps or waits for a CPU. */
#include "process_kernel/containment/watchdog.h"

#define SECONDS_BETWEEN_LOOKS 0.02
#define PATIENCE_SECONDS 0.03
#define WEIGHT_OF_WAITING 0.02
#define USUAL_EVENTS 16 /* a handler may also take as long as so many usual ones */

static struct {
    pthread_mutex_t lock; /* guards the rest, and the entries */
    pthread_cond_t changed;
    pthread_t thread;
    watched_thread *first;
    bool stopping, asleep;
} dog = {PTHREAD_MUTEX_INITIALIZER, PTHREAD_COND_INITIALIZER};

static void look_at(watched_thread *t)
{
    glance now = context_glance(t->context);
    struct timespec used = {0};
    clock_gettime(t->cpu_clock, &used);
    double cpu_seconds = (double)used.tv_sec + (double)used.tv_nsec * 1e-9;
    t->spent =
        now.speculating && same_handler(t->last, now)
            ? t->spent + cpu_seconds - t->cpu_seconds + WEIGHT_OF_WAITING * SECONDS_BETWEEN_LOOKS
            : 0;
    t->last = now;
    t->cpu_seconds = cpu_seconds;
    double usual = atomic_load_explicit(&t->context->usual_seconds, memory_order_relaxed);
    if (t->spent > PATIENCE_SECONDS + USUAL_EVENTS * usual)
        pthread_kill(t->thread, WATCHDOG_SIGNAL);
}

static void *keep_watch(void *unused)
{
    pthread_mutex_lock(&dog.lock);
    while (!dog.stopping) {
        struct timespec deadline = deadline_at(wall_seconds() + SECONDS_BETWEEN_LOOKS);
        dog.asleep = !dog.first;
        if (dog.asleep)
            pthread_cond_wait(&dog.changed, &dog.lock);
        else if (pthread_cond_clockwait(&dog.changed, &dog.lock, CLOCK_MONOTONIC, &deadline) != 0)
            for (watched_thread *t = dog.first; t; t = t->next)
                look_at(t);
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

void watchdog_add(watched_thread *entry, const context *c)
{
    pthread_mutex_lock(&dog.lock);
    *entry = (watched_thread){c, pthread_self(), dog.first};
    pthread_getcpuclockid(entry->thread, &entry->cpu_clock);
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
