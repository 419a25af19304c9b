/* Stands in for the machine, so that the kernel's own threads run one at a time in virtual time.
 *
 * kernel/base.h includes this in the rehearsal's build alone. Each atomic access that threads share
 * becomes a point where the thread with the earliest clock goes next, and where a cache line may
 * have to travel. Variables of one byte and floats are a thread's own gauges, and are left alone.
 */
#ifndef HPSK_BENCH_CORES_SEAM_H
#define HPSK_BENCH_CORES_SEAM_H

#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stddef.h>

double virtual_seconds(void);
void virtual_access(const volatile void *address, bool writes);
void virtual_prefetch(const volatile void *address, bool writes);
void virtual_lines(size_t count);
int virtual_wait(void);
int virtual_cpu(void);
int virtual_start(pthread_t *thread, void *(*work)(void *), void *argument);
int virtual_join(pthread_t thread);
int virtual_lock(pthread_mutex_t *lock);
int virtual_unlock(pthread_mutex_t *lock);
int virtual_sleep(pthread_cond_t *condition, pthread_mutex_t *lock);
int virtual_wake(pthread_cond_t *condition);

#define wall_seconds virtual_seconds
#define spin_pause virtual_wait
#define PREFETCH_SHARED virtual_prefetch
#define LINES_CROSS virtual_lines
#define LINES_STREAM(count) (virtual_streamed += (count))
extern size_t virtual_streamed; /* lines, not yet paid for */

#define sched_yield virtual_wait
#define sched_getcpu virtual_cpu
#define pthread_create(thread, attributes, work, argument) virtual_start(thread, work, argument)
#define pthread_join(thread, result) virtual_join(thread)
#define pthread_mutex_lock virtual_lock
#define pthread_mutex_unlock virtual_unlock
#define pthread_cond_wait virtual_sleep
#define pthread_cond_broadcast virtual_wake

#define IS_GAUGE(p) (sizeof *(p) == 1 || _Generic(*(p), float : true, default : false))
#define SHARED_AT(p, writes) (IS_GAUGE(p) ? (void)0 : virtual_access(p, writes), (p))

#undef atomic_load_explicit
#undef atomic_store_explicit
#undef atomic_load
#undef atomic_store
#undef atomic_exchange
#undef atomic_fetch_add
#undef atomic_fetch_add_explicit
#undef atomic_fetch_sub
#undef atomic_fetch_sub_explicit
#undef atomic_fetch_or
#undef atomic_flag_test_and_set_explicit
#undef atomic_flag_clear_explicit

/* One thread runs at a time, so plain accesses will do where a gauge must stay cheap. */
#define PLAIN(p) (*(volatile __typeof__((void)0, *(p)) *)(p))
#define atomic_load_explicit(p, order) ((void)SHARED_AT(p, false), PLAIN(p))
#define atomic_store_explicit(p, value, order) \
    ((void)SHARED_AT(p, true), (void)(PLAIN(p) = (value)))
#define atomic_load(p) atomic_load_explicit(p, )
#define atomic_store(p, value) atomic_store_explicit(p, value, )
#define CHANGED(p, how, value)                    \
    __extension__({                               \
        virtual_access(p, true);                  \
        __typeof__((void)0, *(p)) was = PLAIN(p); \
        PLAIN(p) how(value);                      \
        was;                                      \
    })
#define atomic_exchange(p, value) CHANGED(p, =, value)
#define atomic_fetch_add(p, value) CHANGED(p, +=, value)
#define atomic_fetch_sub(p, value) CHANGED(p, -=, value)
#define atomic_fetch_or(p, value) CHANGED(p, |=, value)
#define atomic_fetch_add_explicit(p, value, order) atomic_fetch_add(p, value)
#define atomic_fetch_sub_explicit(p, value, order) atomic_fetch_sub(p, value)
#define atomic_flag_test_and_set_explicit(p, order) CHANGED((bool *)(p), =, true)
#define atomic_flag_clear_explicit(p, order) ((void)CHANGED((bool *)(p), =, false))

#endif
