#include "harness.h"
#include "kernel/memory/event_heap.h"
#include "kernel/memory/id_table.h"
#include "kernel/random.h"
#include "kernel/results/exact_sum.h"

TEST(each_size_gets_the_smallest_class_that_holds_it)
{
    for (size_t size = 1; size < 1 << 28; size += 1 + size / 97) {
        ck_assert_uint_ge(class_size(size_class(size)), size);
        if (size > CACHE_LINE)
            ck_assert_uint_lt(class_size(size_class(size) - 1), size);
    }
}

TEST(heaps_reuse_blocks_and_keep_to_the_limit)
{
    memory_budget budget = {.limit = 1 << 20};
    memory_account account = {&budget};
    event_heaps heaps = {.account = &account};
    unsigned stack = heap_stack(HEAP_STAYING, 100);
    void *block = heap_try(&heaps, stack, 100);
    heap_give(&heaps, stack, block);
    ck_assert_ptr_eq(heap_try(&heaps, stack, 100), block);
    ck_assert_ptr_nonnull(heap_try(&heaps, OVERSIZE_STACK, 100000));
    size_t taken = 0;
    while (heap_try(&heaps, stack, 100))
        taken += 128;
    ck_assert_uint_gt(taken, 700000);
    ck_assert_uint_lt(taken, budget.limit);
    heaps_destroy(&heaps);
    ck_assert_uint_eq(memory_used(&budget), 0);
}

TEST(the_id_table_agrees_with_an_array)
{
    memory_budget budget = {.limit = SIZE_MAX};
    memory_account account = {&budget};
    id_table table = {0};
    static bool present[500];
    random_stream stream = {{1, 2}};
    for (int step = 0; step < 20000; step++) {
        uint64_t index = random_next(&stream) % 500;
        uint64_t key = index ? scramble(index) : 0;
        ck_assert_ptr_eq(id_table_find(&table, key), present[index] ? &present[index] : NULL);
        if (present[index])
            id_table_remove(&table, key);
        else
            ck_assert(id_table_add(&account, &table, key, &present[index]));
        present[index] = !present[index];
    }
    id_table_destroy(&account, &table);
}

TEST(exact_sums_lose_nothing)
{
    exact_sum sum = {0};
    exact_sum other = {0};
    exact_sum_add(&sum, 1e308);
    exact_sum_add(&other, -0.1);
    exact_sum_add(&other, 5e-324);
    exact_sum_add(&other, -1e308);
    exact_sum_merge(&sum, &other);
    ck_assert_double_eq(exact_sum_value(&sum), -0.1);
    exact_sum_add(&sum, 0.1);
    ck_assert_double_eq(exact_sum_value(&sum), 5e-324);
    /* That crumb decides a tie in rounding. */
    exact_sum_add(&sum, 1);
    exact_sum_add(&sum, 0x1p-53);
    ck_assert_double_eq(exact_sum_value(&sum), 1 + 0x1p-52);
    exact_sum_add(&sum, INFINITY);
    ck_assert(isnan(exact_sum_value(&sum)));
}
