/* Sharing groups out among another number of threads. */
#include "harness.h"
#include "kernel/random.h"
#include "thread_kernel/tuning/resizing.h"

#define GROUPS 1024
#define HOMES 16

static float weights[GROUPS];
static uint16_t homes[GROUPS];
static uint16_t proposed[GROUPS];
static group_loads loads = {weights, GROUPS};

/* Homes take turns in runs of eight groups, so that their order is not that of the groups. */
static void begin(void)
{
    for (int group = 0; group < GROUPS; group++) {
        homes[group] = (uint16_t)(group / 8 % HOMES);
        weights[group] = 0;
    }
}

/* The busiest thread's work over the mean. */
static double unevenness(const double *work, unsigned threads)
{
    double parts[HOMES] = {0};
    double total = 0;
    double most = 0;
    for (int group = 0; group < GROUPS; group++) {
        ck_assert_uint_lt(proposed[group], threads);
        parts[proposed[group]] += work[group];
        total += work[group];
        most = MAX(most, parts[proposed[group]]);
    }
    return most * threads / total;
}

TESTS(parts_get_equal_loads_and_neighbours_stay_together, HOMES)
{
    unsigned threads = (unsigned)_i + 1;
    random_stream dice = random_seeded(threads, 0);
    double measured[HOMES];
    double work[GROUPS];
    begin();
    for (int home = 0; home < HOMES; home++)
        measured[home] = (double)(random_next(&dice) % 8);
    for (int group = 0; group < GROUPS; group++)
        work[group] = measured[homes[group]];
    resizing_take_loads(&loads, homes, measured, HOMES);
    resizing_propose(&loads, homes, threads, proposed);
    ck_assert_double_lt(unevenness(work, threads), 1.1);
    for (int a = 0; a < GROUPS; a++)
        for (int b = a + 1; b < GROUPS; b++)
            if (homes[a] <= homes[b] ? proposed[a] > proposed[b] : proposed[a] < proposed[b])
                ck_abort_msg("groups %d and %d have changed places", a, b);
}

/* One thread's load says nothing of its groups, so what a survey found must last. */
TEST(hubs_that_a_survey_found_are_spread_after_a_spell_on_one_thread)
{
    static const uint16_t together[GROUPS];
    event_sample samples[8];
    double work[GROUPS] = {0};
    begin();
    for (uint32_t hub = 0; hub < 8; hub++) {
        samples[hub] = (event_sample){0, hub, 1};
        work[hub] = 1;
    }
    resizing_take_survey(&loads, &(survey_result){samples, 8, homes, GROUPS, HOMES});
    resizing_take_loads(&loads, together, (double[]){1}, 1);
    resizing_propose(&loads, homes, 4, proposed);
    ck_assert_double_eq(unevenness(work, 4), 1);
}

TEST(groups_are_shared_evenly_if_no_load_was_measured)
{
    double work[GROUPS];
    begin();
    for (int group = 0; group < GROUPS; group++)
        work[group] = 1;
    resizing_take_loads(&loads, homes, (double[HOMES]){0}, HOMES);
    resizing_propose(&loads, homes, 8, proposed);
    ck_assert_double_eq(unevenness(work, 8), 1);
}

TESTS(groups_go_home_unless_that_is_clearly_uneven, 2)
{
    double measured[HOMES];
    begin();
    for (int home = 0; home < HOMES; home++)
        measured[home] = home > 0 ? 1 : _i ? 2 : 1.05;
    resizing_take_loads(&loads, homes, measured, HOMES);
    resizing_propose(&loads, homes, HOMES, proposed);
    resizing_prefer(&loads, homes, proposed);
    ck_assert_int_eq(memcmp(proposed, homes, sizeof homes) != 0, _i);
}
