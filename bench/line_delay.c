/* Prints the nanoseconds that a cache line takes between two of this machine's cores. */
#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>
#include <stdio.h>
#include <time.h>

#define TRIPS 100000

static _Alignas(128) atomic_long ball;
static cpu_set_t allowed;

static void play(long side)
{
    cpu_set_t own;
    CPU_ZERO(&own);
    long seen = 0;
    for (size_t cpu = 0; cpu < CPU_SETSIZE; cpu++)
        if (CPU_ISSET(cpu, &allowed) && seen++ == side)
            CPU_SET(cpu, &own);
    (void)sched_setaffinity(0, sizeof own, &own);
    for (long stroke = side; stroke < TRIPS; stroke += 2)
        for (long expected = stroke; !atomic_compare_exchange_weak(&ball, &expected, stroke + 1);)
            expected = stroke;
}

static void *play_second(void *unused)
{
    play(1);
    return unused;
}

int main(void)
{
    pthread_t other;
    if (sched_getaffinity(0, sizeof allowed, &allowed) != 0 || CPU_COUNT(&allowed) < 2 ||
        pthread_create(&other, NULL, play_second, NULL) != 0) {
        (void)fputs("hpsk-line-delay: this needs two CPUs\n", stderr);
        return 1;
    }
    struct timespec began;
    struct timespec ended;
    clock_gettime(CLOCK_MONOTONIC, &began);
    play(0);
    clock_gettime(CLOCK_MONOTONIC, &ended);
    pthread_join(other, NULL);
    double seconds = (double)(ended.tv_sec - began.tv_sec);
    printf("%.0f\n", (seconds * 1e9 + (double)(ended.tv_nsec - began.tv_nsec)) / TRIPS);
    return 0;
}
