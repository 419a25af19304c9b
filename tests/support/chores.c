#include "chores.h"

#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <time.h>

#define WORDS 512

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static pthread_rwlock_t clock_lock = PTHREAD_RWLOCK_INITIALIZER;

static void *fill(void *table)
{
    volatile uint64_t *words = table;
    for (int i = 1; i < WORDS; i++)
        words[i] = words[i - 1] * 6364136223846793005U + 1;
    return NULL;
}

static void require(int condition)
{
    if (!condition)
        abort();
}

static uint64_t *take(chore kind, uint64_t *on_stack, FILE **file)
{
    struct timespec deadline;
    clock_gettime(CLOCK_MONOTONIC, &deadline);
    deadline.tv_sec += 100;
    if (kind == CHORE_MUTEX)
        pthread_mutex_lock(&mutex);
    if (kind == CHORE_CLOCK_LOCK)
        require(pthread_rwlock_clockrdlock(&clock_lock, CLOCK_MONOTONIC, &deadline) == 0);
    if (kind == CHORE_FILE)
        require((*file = fopen("/dev/null", "r")) != NULL);
    if (kind == CHORE_MAPPING)
        return mmap(NULL, WORDS * sizeof *on_stack, PROT_READ | PROT_WRITE,
                    MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    return kind == CHORE_SCRATCH ? malloc(WORDS * sizeof *on_stack) : on_stack;
}

uint64_t chore_run(chore kind, uint64_t seed, void (*work)(void *), void *data)
{
    uint64_t on_stack[WORDS];
    FILE *file = NULL;
    pthread_t helper;
    uint64_t *table = take(kind, on_stack, &file);
    require(table && table != MAP_FAILED);
    table[0] = seed;
    if (kind == CHORE_THREAD)
        require(pthread_create(&helper, NULL, fill, table) == 0);
    else
        fill(table);

    work(data);

    if (kind == CHORE_THREAD)
        pthread_join(helper, NULL);
    uint64_t result = table[WORDS - 1];
    if (kind == CHORE_MUTEX)
        pthread_mutex_unlock(&mutex);
    if (kind == CHORE_CLOCK_LOCK)
        pthread_rwlock_unlock(&clock_lock);
    if (kind == CHORE_SCRATCH)
        free(table);
    if (kind == CHORE_MAPPING)
        munmap(table, WORDS * sizeof *table);
    if (file)
        (void)fclose(file);
    return result;
}

/* A signal would cut the sleep short. */
void chore_wait(void *seconds)
{
    long nanoseconds = (long)(*(const double *)seconds * 1e9);
    if (nanoseconds > 0)
        require(nanosleep(&(struct timespec){nanoseconds / 1000000000, nanoseconds % 1000000000},
                          NULL) == 0);
}
