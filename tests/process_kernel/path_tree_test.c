#include "harness.h"
#include "process_kernel/observer/path_tree.h"

static void sweep(path_tree *tree, path_tip *tips, size_t count)
{
    for (size_t i = 0; i < count; i++)
        path_mark(tree, &tips[i]);
    path_sweep(tree, count);
    for (size_t i = 0; i < count; i++)
        path_renumber(tree, &tips[i]);
    path_close_up(tree);
}

/* One chain goes round four LPs, with weights of 1, 2, 3 and 94. At each step a lighter branch
 * leaves it for LP 9, and dies out. The short case has sweeps, but keeps all that lives. */
TESTS(shares_are_exact_on_a_short_chain_and_near_on_a_long_one, 2)
{
    static const double weights[] = {1, 2, 3, 94};
    size_t steps = _i ? 2000000 : 120000;
    memory_budget budget = {.limit = 32 << 20};
    memory_account account = {&budget};
    path_tree tree = {0};
    path_tip tips[2] = {{0}};
    bool sound = true;
    size_t sweeps = 0;
    for (size_t i = 0; i < steps; i++) {
        tips[1] = tips[0];
        for (int branch = 0; branch < 2; branch++) {
            path_extend(&tree, &tips[1], 0.25, 9, 1);
            sound &= path_leave(&tree, &account, &tips[1], 9, 1);
        }
        path_extend(&tree, &tips[0], weights[i % 4], i % 4, 0);
        sound &= path_leave(&tree, &account, &tips[0], i % 4, 0);
        sweeps += path_wants_sweep(&tree);
        if (path_wants_sweep(&tree))
            sweep(&tree, tips, 2);
    }
    ck_assert(sound && sweeps > 0);
    ck_assert_int_eq(tree.threshold > 0, _i);
    ck_assert_double_eq(tree.longest.length, 25.0 * (double)steps);
    size_t count;
    path_part *parts = path_parts(&tree, &count);
    ck_assert_uint_eq(count, 4);
    for (size_t i = 0; i < count; i++) {
        ck_assert_uint_eq(parts[i].lp, 3 - i);
        ck_assert_double_eq_tol(parts[i].share, weights[3 - i] / 100, _i ? 0.003 : 1e-12);
    }
    free(parts);
    ARRAY_RELEASE(&account, tree.steps);
}
