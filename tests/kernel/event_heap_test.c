/* How a thread's heaps grow: from another's free blocks after a move, or by new slabs. */
#include "harness.h"
#include "kernel/memory/event_heap.h"

#define BLOCKS 20000
#define LARGE 1024

typedef struct {
    memory_budget budget;
    memory_account account;
    event_heaps giver, taker;
    void *blocks[BLOCKS];
} pair;

static void take_all(pair *p, event_heaps *heaps, size_t size)
{
    for (size_t i = 0; i < BLOCKS; i++)
        p->blocks[i] = heap_need(heaps, heap_stack(HEAP_STAYING, size), size);
}

static void give_all(pair *p, event_heaps *heaps, size_t size)
{
    for (size_t i = 0; i < BLOCKS; i++)
        heap_give(heaps, heap_stack(HEAP_STAYING, size), p->blocks[i]);
}

/* Returns how much new memory the taker needs, as a share of what the giver has freed. */
static double growth_after_passing_on(pair *p, size_t size)
{
    give_all(p, &p->giver, size);
    heaps_pass_on(&p->giver);
    size_t before = memory_used(&p->budget);
    take_all(p, &p->taker, size);
    return (double)(memory_used(&p->budget) - before) / (double)(BLOCKS * size);
}

TESTS(large_blocks_pass_on_once_after_a_move, 3)
{
    static pair p;
    bool moved = _i != 1;
    size_t size = _i == 2 ? CACHE_LINE : LARGE;
    p = (pair){.budget.limit = SIZE_MAX, .account.budget = &p.budget};
    p.giver.account = p.taker.account = &p.account;
    take_all(&p, &p.giver, size);
    if (moved)
        heaps_note_move(&p.giver);
    double growth = growth_after_passing_on(&p, size);
    ck_assert(moved && size == LARGE ? growth < 0.15 : growth > 0.9);

    for (int i = 0; i < 2; i++) {
        take_all(&p, &p.giver, size);
        growth = growth_after_passing_on(&p, size);
    }
    ck_assert_double_gt(growth, 0.9);
    heaps_destroy(&p.giver);
    heaps_destroy(&p.taker);
    ck_assert_uint_eq(memory_used(&p.budget), 0);
}

/* The largest slab of a heap that has grown to this size. */
static size_t largest_slab(unsigned waiting_threads, size_t bytes)
{
    memory_budget budget = {.limit = SIZE_MAX};
    memory_account account = {&budget};
    event_heaps heaps = {.account = &account, .waiting_threads = waiting_threads};
    for (size_t taken = 0; taken < bytes; taken += LARGE)
        heap_need(&heaps, heap_stack(HEAP_STAYING, LARGE), LARGE);
    size_t largest = 0;
    for (size_t i = 0; i < heaps.slabs.count; i++)
        largest = MAX(largest, heaps.slabs.items[i].size);
    heaps_destroy(&heaps);
    return largest;
}

TEST(a_thread_that_holds_up_many_takes_small_slabs_until_its_heap_is_large)
{
    ck_assert_uint_eq(largest_slab(1, HUGE_PAGE), HUGE_PAGE);
    ck_assert_uint_le(largest_slab(63, HUGE_PAGE), HUGE_PAGE / 63);
    ck_assert_uint_eq(largest_slab(63, 20 * HUGE_PAGE), HUGE_PAGE);
}
