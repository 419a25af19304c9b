/* Placement, on made-up surveys. */
#include "harness.h"
#include "kernel/random.h"
#include "thread_kernel/tuning/placement.h"

#define GROUPS 512
#define SAMPLES_TAKEN 8192
#define HUBS 16

static event_sample samples[SAMPLES_TAKEN];
static uint16_t owner[GROUPS];
static uint16_t proposed[GROUPS];
static random_stream dice;

static uint32_t roll(uint32_t sides)
{
    return (uint32_t)(random_next(&dice) % sides);
}

static void begin(unsigned threads, uint64_t seed)
{
    dice = random_seeded(seed, 0);
    for (unsigned group = 0; group < GROUPS; group++)
        owner[group] = proposed[group] = (uint16_t)(group * threads / GROUPS);
}

static double propose(unsigned threads, size_t count)
{
    memory_budget budget = {.limit = SIZE_MAX};
    double promised = placement_propose(&(survey_result){samples, count, owner, GROUPS, threads},
                                        proposed, &(memory_account){&budget});
    ck_assert_uint_eq(memory_used(&budget), 0);
    for (int group = 0; group < GROUPS; group++)
        if (proposed[group] >= threads)
            ck_abort_msg("group %d goes to thread %u", group, proposed[group]);
    return promised;
}

/* The first quarter works eight times as much, and all talk to all. */
TESTS(a_load_is_evened_out, 3)
{
    unsigned threads = 2U << _i;
    begin(threads, 1);
    for (int i = 0; i < SAMPLES_TAKEN; i++) {
        uint32_t to = roll(GROUPS);
        samples[i] = (event_sample){roll(GROUPS), to, to < GROUPS / 4 ? 8 : 1, 0.05F};
    }
    ck_assert_double_gt(propose(threads, SAMPLES_TAKEN), 0.3);
    double loads[8] = {0};
    for (int group = 0; group < GROUPS; group++)
        loads[proposed[group]] += group < GROUPS / 4 ? 8 : 1;
    for (unsigned thread = 0; thread < threads; thread++)
        ck_assert_double_lt(loads[thread], 1.2 * (GROUPS * 11.0 / 4) / threads);
}

TEST(thread_0_sheds_its_groups_when_it_is_busy_forwarding)
{
    begin(4, 1);
    for (int i = 0; i < SAMPLES_TAKEN; i++)
        samples[i] = (event_sample){roll(GROUPS), roll(GROUPS), 1, 0.01F};
    memory_budget budget = {.limit = SIZE_MAX};
    survey_result survey = {samples, SAMPLES_TAKEN, owner, GROUPS, 4, SAMPLES_TAKEN / 3.0};
    ck_assert_double_gt(placement_propose(&survey, proposed, &(memory_account){&budget}), 0.3);
    int kept = 0;
    for (int group = 0; group < GROUPS; group++)
        kept += proposed[group] == 0;
    ck_assert_int_lt(kept, GROUPS / 32);
}

TEST(nothing_moves_if_traffic_would_eat_the_gain)
{
    begin(2, 2);
    for (int i = 0; i < SAMPLES_TAKEN; i++) {
        uint32_t half = roll(5) < 3 ? 0 : GROUPS / 2;
        samples[i] = (event_sample){half + roll(GROUPS / 2), half + roll(GROUPS / 2), 1, 2};
    }
    ck_assert_double_eq(propose(2, SAMPLES_TAKEN), 0);
}

TEST(chance_in_the_samples_is_no_gain)
{
    begin(2, 3);
    for (int i = 0; i < SAMPLES_TAKEN; i++)
        samples[i] = (event_sample){roll(GROUPS), roll(GROUPS), 1, 0.5F};
    ck_assert_double_lt(propose(2, SAMPLES_TAKEN), 0.03);
}

TEST(groups_that_talk_are_brought_together)
{
    begin(2, 4);
    for (int i = 0; i < SAMPLES_TAKEN; i++) {
        uint32_t leaf = HUBS + roll(GROUPS - HUBS);
        samples[i] = roll(2) ? (event_sample){leaf, leaf % HUBS, 1, 0.5F}
                             : (event_sample){leaf % HUBS, leaf, 1, 0.5F};
    }
    ck_assert_double_gt(propose(2, SAMPLES_TAKEN), 0.3);
    int apart = 0;
    for (int leaf = HUBS; leaf < GROUPS; leaf++)
        apart += proposed[leaf] != proposed[leaf % HUBS];
    ck_assert_int_lt(apart, GROUPS / 10);
}

/* Few samples leave groups that send but do no work. */
TEST(any_survey_gives_a_sound_proposal)
{
    for (uint64_t seed = 0; seed < 400; seed++) {
        unsigned threads = 1 + (unsigned)seed % 7;
        begin(threads, seed);
        size_t count = roll(1500);
        for (size_t i = 0; i < count; i++)
            samples[i] = (event_sample){roll(GROUPS), roll(GROUPS), (float)roll(3), (float)roll(3)};
        double promised = propose(threads, count);
        ck_assert(promised >= 0 && promised <= 1);
    }
}
