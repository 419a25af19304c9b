#include "process_kernel/containment/holdings.h"

#include "process_kernel/containment/outside_use.h"
#include "process_kernel/containment/redirect.h"

/* What the kernel takes for itself during a handler's call is not the handler's. */
static conduct *conduct_of_handler(void)
{
    guard *g = guard_of_handler();
    return g && !g->context->in_call ? &g->context->conduct : NULL;
}

/* Each is given with the change that it has made. */
/* clang-format off */
#define TAKES (result == 0)
#define LOCKS(X) \
    X(pthread_mutex_lock, TAKES) X(pthread_mutex_trylock, TAKES) X(pthread_mutex_timedlock, TAKES) \
    X(pthread_mutex_clocklock, TAKES) X(pthread_mutex_unlock, -1) \
    X(pthread_rwlock_rdlock, TAKES) X(pthread_rwlock_tryrdlock, TAKES) \
    X(pthread_rwlock_timedrdlock, TAKES) X(pthread_rwlock_clockrdlock, TAKES) \
    X(pthread_rwlock_wrlock, TAKES) X(pthread_rwlock_trywrlock, TAKES) \
    X(pthread_rwlock_timedwrlock, TAKES) X(pthread_rwlock_clockwrlock, TAKES) \
    X(pthread_rwlock_unlock, -1) \
    X(pthread_spin_lock, TAKES) X(pthread_spin_trylock, TAKES) X(pthread_spin_unlock, -1) \
    X(mtx_lock, TAKES) X(mtx_trylock, TAKES) X(mtx_timedlock, TAKES) X(mtx_unlock, -1) \
    X(flockfile, 1) X(ftrylockfile, TAKES) X(funlockfile, -1) \
    X(pthread_create, TAKES) X(pthread_join, -TAKES) X(thrd_create, TAKES) X(thrd_join, -TAKES)

/* These may also pass work to another thread, so the count is not all that there is to know. */
#define HANDOVERS(X) \
    X(sem_wait, TAKES) X(sem_trywait, TAKES) X(sem_timedwait, TAKES) X(sem_clockwait, TAKES) \
    X(sem_post, -1) X(pthread_detach, -TAKES) X(thrd_detach, -TAKES) \
    X(omp_set_lock, 1) X(omp_unset_lock, -1) X(GOMP_critical_start, 1) X(GOMP_critical_end, -1) \
    X(GOMP_critical_name_start, 1) X(GOMP_critical_name_end, -1)

/* Around the initialiser of a static variable in C++. */
#define GUARDS(X) X(__cxa_guard_acquire, result != 0) X(__cxa_guard_release, -1) X(__cxa_guard_abort, -1)
/* clang-format on */

static void count_initialisers(int change)
{
    context *c = guard_of_handler()->context;
    c->initialisers = MAX(c->initialisers + change, 0);
}

/* The count is too high for a moment rather than too low. Registers past a function's last argument
 * are passed on unread. */
#define DEFINE_HOLD(name, change, afterwards)                  \
    static int (*real_##name)(void *, void *, void *, void *); \
    static int on_##name(void *a, void *b, void *c, void *d)   \
    {                                                          \
        conduct *of = conduct_of_handler();                    \
        if (!of)                                               \
            return real_##name(a, b, c, d);                    \
        conduct_add_holds(of, 1);                              \
        int result = real_##name(a, b, c, d);                  \
        afterwards;                                            \
        conduct_add_holds(of, (change)-1);                     \
        return result;                                         \
    }
#define DEFINE_LOCK(name, change) DEFINE_HOLD(name, change, (void)0)
#define DEFINE_HANDOVER(name, change) DEFINE_HOLD(name, change, conduct_note_unknown(of, #name))
#define DEFINE_GUARD(name, change) DEFINE_HOLD(name, change, count_initialisers(change))
LOCKS(DEFINE_LOCK)
HANDOVERS(DEFINE_HANDOVER)
GUARDS(DEFINE_GUARD)

/* The initialiser may throw, so this counts no lock. At a fault, its frame speaks for it. */
#define ONCES(X) X(pthread_once) X(call_once)
#define DEFINE_ONCE(name)                                       \
    static int (*real_##name)(void *, any_function *);          \
    static int on_##name(void *flag, any_function *initialiser) \
    {                                                           \
        conduct *of = conduct_of_handler();                     \
        if (!of)                                                \
            return real_##name(flag, initialiser);              \
        CONDUCT_SET(of, blocks, CONDUCT_GET(of, blocks) + 1);   \
        count_initialisers(1);                                  \
        int result = real_##name(flag, initialiser);            \
        count_initialisers(-1);                                 \
        CONDUCT_SET(of, blocks, CONDUCT_GET(of, blocks) - 1);   \
        return result;                                          \
    }
ONCES(DEFINE_ONCE)

void holdings_redirect_locks(bool on)
{
    static const redirection list[] = {LOCKS(REDIRECTION) HANDOVERS(REDIRECTION) GUARDS(REDIRECTION)
                                           ONCES(REDIRECTION)};
    redirect_calls(list, COUNT_OF(list), on);
}

exchange holdings_begin_exchange(void)
{
    conduct *of = conduct_of_handler();
    if (!of)
        return (exchange){0};
    exchange x = {of, conduct_read(of)};
    CONDUCT_SET(of, blocks, x.before.blocks + 1);
    return x;
}

/* The hash of NULL is 0. */
void *holdings_end_exchange(exchange x, uintptr_t lost, void *gained)
{
    if (!x.of)
        return gained;
    CONDUCT_SET(x.of, unknown, x.before.unknown);
    CONDUCT_SET(x.of, blocks,
                x.before.blocks + (uint32_t)(scramble((uintptr_t)gained) - scramble(lost)));
    return gained;
}

static void *(*real_malloc)(size_t), *(*real_calloc)(size_t, size_t),
    *(*real_realloc)(void *, size_t);
static void (*real_free)(void *);

static void *on_malloc(size_t size)
{
    exchange x = holdings_begin_exchange();
    return outside_note_allocated(holdings_end_exchange(x, 0, real_malloc(size)), size);
}

static void *on_calloc(size_t count, size_t size)
{
    exchange x = holdings_begin_exchange();
    return outside_note_allocated(holdings_end_exchange(x, 0, real_calloc(count, size)),
                                  count * size);
}

/* If it fails, the old block stays. */
static void *on_realloc(void *start, size_t size)
{
    outside_note_freed(start);
    exchange x = holdings_begin_exchange();
    uintptr_t old = (uintptr_t)start;
    void *moved = real_realloc(start, size);
    return outside_note_allocated(holdings_end_exchange(x, moved || size == 0 ? old : 0, moved),
                                  size);
}

static void on_free(void *start)
{
    outside_note_freed(start);
    exchange x = holdings_begin_exchange();
    uintptr_t old = (uintptr_t)start;
    real_free(start);
    holdings_end_exchange(x, old, NULL);
}

void holdings_redirect_memory(bool on)
{
    /* clang-format off */
    static const redirection list[] = {
        REDIRECTION(malloc) REDIRECTION(calloc) REDIRECTION(realloc) REDIRECTION(free)};
    /* clang-format on */
    redirect_calls(list, COUNT_OF(list), on);
}
