#include "harness.h"
#include "kernel/results/compact_sum.h"

/* The greater `spread` is, the more binary orders of magnitude the terms cover. */
static double any_term(uint64_t seed, uint64_t index, int spread)
{
    uint64_t bits = hpsk_bits_at(seed, index);
    return ldexp((double)(int64_t)bits, (int)(bits % (uint64_t)spread) - spread / 2 - 63);
}

TESTS(a_compact_sum_loses_no_bit, 4)
{
    static const int spreads[] = {1, 30, 300, 2000};
    memory_budget budget = {.limit = SIZE_MAX};
    memory_account account = {&budget};
    for (uint64_t seed = 0; seed < 20; seed++) {
        compact_sum sum = {0};
        exact_sum difference = {0};
        for (uint64_t i = 0; i < 1000; i++) {
            ck_assert(compact_sum_add(&account, &sum, any_term(seed, i, spreads[_i])));
            exact_sum_add(&difference, any_term(seed, i, spreads[_i]));
        }
        ck_assert_int_eq(sum.rest != NULL, spreads[_i] > 100);
        compact_sum_add_to(&sum, -1, &difference);
        ck_assert_double_eq(exact_sum_value(&difference), 0);
        compact_sum_release(&account, &sum);
    }
    ck_assert_uint_eq(memory_used(&budget), 0);
}
