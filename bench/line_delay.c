/* Prints the nanoseconds that a cache line takes between two of this machine's cores, and what each
 * adds when many scattered lines are asked for ahead. */
#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>
#include <stdio.h>
#include <time.h>

#define TRIPS 100000
#define LINES 1024
#define AHEAD 16
#define EXCHANGES 1000

static _Alignas(128) atomic_long ball;
static _Alignas(128) volatile char lines[2][LINES][64];
static cpu_set_t allowed;

static double nanoseconds(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec * 1e9 + (double)now.tv_nsec;
}

static void strike(long stroke)
{
    for (long expected = stroke; !atomic_compare_exchange_weak(&ball, &expected, stroke + 1);)
        expected = stroke;
}

static double play(long side)
{
    cpu_set_t own;
    CPU_ZERO(&own);
    long seen = 0;
    for (size_t cpu = 0; cpu < CPU_SETSIZE; cpu++)
        if (CPU_ISSET(cpu, &allowed) && seen++ == side)
            CPU_SET(cpu, &own);
    (void)sched_setaffinity(0, sizeof own, &own);
    double began = nanoseconds();
    for (long stroke = side; stroke < TRIPS; stroke += 2)
        strike(stroke);
    return (nanoseconds() - began) / TRIPS;
}

/* Triangular numbers reach every line, in an order that the processor does not follow. */
static size_t scattered(size_t step)
{
    return step * (step + 1) / 2 % LINES;
}

/* In each exchange, a side writes the lines that the other has just written. */
static double exchange(long side)
{
    double spent = 0;
    for (long number = 0; number < EXCHANGES; number++) {
        volatile char(*taken)[64] = lines[(side + number) % 2];
        double began = nanoseconds();
        for (size_t step = 0; step < LINES; step++) {
            __builtin_prefetch((const char *)taken[scattered(step + AHEAD)], 1);
            taken[scattered(step)][0]++;
        }
        spent += nanoseconds() - began;
        atomic_fetch_add(&ball, 1);
        while (atomic_load(&ball) < TRIPS + 2 * (number + 1))
            continue;
    }
    return spent / EXCHANGES / LINES;
}

static void *play_second(void *unused)
{
    play(1);
    exchange(1);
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
    double alone = play(0);
    while (atomic_load(&ball) < TRIPS)
        continue;
    printf("%.0f %.1f\n", alone, exchange(0));
    pthread_join(other, NULL);
    return 0;
}
