#include "thread_kernel/roll_call.h"

static void fill(roll *r, unsigned size)
{
    r->size = size;
    atomic_store_explicit(&r->absent, size, memory_order_relaxed);
}

void roll_call_set(roll_call *r, unsigned threads)
{
    unsigned size = 1;
    while (size * size < threads)
        size++;
    /* The last may wait for a whole squad, and then for all the squads. */
    r->squad_size = 2 * size < threads ? size : threads;
    r->squad_count = (threads + r->squad_size - 1) / r->squad_size;
    fill(&r->all, r->squad_count);
    for (unsigned i = 0; i < r->squad_count; i++)
        fill(&r->squads[i], MIN(r->squad_size, threads - i * r->squad_size));
}

static bool completes(roll *r)
{
    if (atomic_fetch_sub_explicit(&r->absent, 1, memory_order_acq_rel) > 1)
        return false;
    atomic_store_explicit(&r->absent, r->size, memory_order_relaxed);
    return true;
}

bool roll_call_answer(roll_call *r, unsigned thread)
{
    return completes(&r->squads[thread / r->squad_size]) &&
           (r->squad_count == 1 || completes(&r->all));
}

bool roll_call_lacks_only_first(roll_call *r)
{
    return atomic_load_explicit(&r->squads[0].absent, memory_order_acquire) == 1 &&
           atomic_load_explicit(&r->all.absent, memory_order_acquire) == 1;
}
