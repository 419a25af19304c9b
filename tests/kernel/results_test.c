#include "harness.h"
#include "kernel/results/results.h"

#include <stdio.h>

#define NAMES 100000
#define CLUMPS 20

/* Each result moves three times as it grows. If that took a search of all names, this would not
 * end.
 */
BULKY_TESTS(results_of_many_names_grow_and_are_found_again, 1)
{
    static memory_budget budget = {.limit = SIZE_MAX};
    results all = {&(memory_account){&budget}};
    char name[16];
    for (int64_t key = 0; key < CLUMPS; key++)
        for (uint64_t i = 0; i < NAMES; i++) {
            (void)snprintf(name, sizeof name, "%d", (int)i);
            result *r = results_find(&all, name, RESULT_PERCENTILES, CLUMP_LIST_BINS(3));
            results_add_clump(&all, r, (clump){key, i}, 0);
        }
    ck_assert_uint_eq(all.all.count, NAMES);
    size_t whole = 0;
    for (size_t i = 0; i < NAMES; i++) {
        const clump_list *list = result_clumps(all.all.items[i]);
        whole += list->count == CLUMPS && list->items[CLUMPS - 1].count == i;
    }
    ck_assert_uint_eq(whole, NAMES);
    results_destroy(&all);
    ck_assert_uint_eq(memory_used(&budget), 0);
}
