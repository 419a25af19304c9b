#include "cli/advice.h"
#include "harness.h"

TEST(advice_names_what_held_the_run_back)
{
    hpsk_summary run = {.ranks = 1, .threads = 2, .run_seconds = 10, .events_processed = 100};
    machine two = {.cpus = 2, .sharers = 1};
    workload_spread even = {9, 9.5};
    ck_assert_ptr_null(advice_for(&run, &two, &even));
    assert_contains(advice_for(&run, &(machine){.cpus = 2, .sharers = 2}, &even), "than CPUs");
    assert_contains(advice_for(&run, &two, &(workload_spread){3, 9.5}), "uneven");
    assert_contains(advice_for(&run, &two, &(workload_spread){2, 3}), "wait for each other");
    run.events_rolled_back = 40;
    assert_contains(advice_for(&run, &two, &even), "rolled back");
    run.run_seconds = 0.01;
    ck_assert_ptr_null(advice_for(&run, &two, &even));
}
