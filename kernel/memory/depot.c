#include "kernel/memory/depot.h"

#include <sched.h>

static void enter(depot *d)
{
    while (atomic_flag_test_and_set_explicit(&d->busy, memory_order_acquire))
        sched_yield();
}

static void *first_on(depot *d, unsigned shelf)
{
    return atomic_load_explicit(&d->shelves[shelf], memory_order_relaxed);
}

static void leave(depot *d, unsigned shelf, void *first)
{
    atomic_store_explicit(&d->shelves[shelf], first, memory_order_relaxed);
    atomic_flag_clear_explicit(&d->busy, memory_order_release);
}

void depot_give(depot *d, unsigned shelf, void *const *blocks, size_t count)
{
    if (count == 0)
        return;
    for (size_t i = 1; i < count; i++)
        *(void **)blocks[i - 1] = blocks[i];
    enter(d);
    *(void **)blocks[count - 1] = first_on(d, shelf);
    leave(d, shelf, blocks[0]);
}

void *depot_take(depot *d, unsigned shelf)
{
    if (!first_on(d, shelf))
        return NULL;
    enter(d);
    void **block = first_on(d, shelf);
    leave(d, shelf, block ? *block : NULL);
    if (block)
        *block = NULL;
    return block;
}
