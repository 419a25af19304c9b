/* Seeded random models against the sequential reference. HPSK_FIRST_MODEL picks other ones. */
#include "harness.h"
#include "random_model.h"

#include <stdio.h>

#define MODELS_IN_GROUP 12
#define JITTER 60

static uint64_t model_number(int group, int member)
{
    const char *first = getenv("HPSK_FIRST_MODEL");
    return (first ? strtoul(first, NULL, 10) : 0) + (uint64_t)group * MODELS_IN_GROUP +
           (uint64_t)member;
}

static run_result compare_model(hpsk_model model, hpsk_settings settings)
{
    random_model *parameters = model.data;
    uint64_t number = parameters->number;
    parameters->many |= number % 4 == 2;
    hpsk_settings reference = {.sync = HPSK_SYNC_SEQUENTIAL, .seed = number};
    reference.shuffle_ties = settings.shuffle_ties;
    settings.seed = number;
    reference.series = settings.series = number % 7 < 2;
    reference.series_width = settings.series_width = number % 7 == 0 ? 0.7 : 0;
    run_result expected = run_model(&model, reference, RANDOM_MODEL_END);
    if (expected.status != HPSK_OK)
        assert_contains(expected.error, "planned failure");

    parameters->jitter = settings.threads > 1 ? JITTER : 0;
    run_result actual = run_model(&model, settings, RANDOM_MODEL_END);
    char name[64];
    (void)snprintf(name, sizeof name, "random model %llu", (unsigned long long)number);
    assert_same(&expected, &actual, name);
    return actual;
}

static run_result compare(uint64_t number, hpsk_settings settings)
{
    random_model parameters;
    return compare_model(number % 3 == 1 ? random_model_make_rich(&parameters, number)
                                         : random_model_make(&parameters, number, 0),
                         settings);
}

SEEDED_TESTS(agrees_with_the_reference, 10)
{
    uint64_t rolled_back = 0;
    for (int i = 0; i < MODELS_IN_GROUP; i++)
        for (int k = 0; k < 3; k++) {
            uint64_t number = model_number(_i, i);
            hpsk_settings settings = layout((int)(number % 1000) * 7 + k * 9);
            settings.judge = (hpsk_judge)(number / 2 % 2);
            settings.trigger = (hpsk_trigger)(k % 2);
            settings.shuffle_ties = number % 5 == 0 ? number : 0;
            rolled_back += compare(number, settings).summary.events_rolled_back;
        }
    ck_assert_uint_gt(rolled_back, 1000);
}

SEEDED_TESTS(agrees_with_lps_moving_every_few_rounds, 5)
{
    uint64_t rolled_back = 0;
    uint64_t migrated = 0;
    for (int i = 0; i < MODELS_IN_GROUP; i++) {
        hpsk_settings settings = layout(4 + (_i * MODELS_IN_GROUP + i) % 16);
        settings.balance = HPSK_BALANCE_RESTLESS;
        hpsk_summary summary = compare(model_number(20 + _i, i), settings).summary;
        rolled_back += summary.events_rolled_back;
        migrated += summary.lps_migrated;
    }
    ck_assert_uint_gt(rolled_back, 100);
    ck_assert_uint_gt(migrated, 100);
}

SEEDED_TESTS(agrees_with_lps_born_near_a_home, 4)
{
    uint64_t rolled_back = 0;
    uint64_t migrated = 0;
    double born = 0;
    for (int i = 0; i <= layout_count(); i++) {
        random_model parameters;
        hpsk_settings settings = layout(i);
        settings.balance = (i / 4 + i + _i) % 2 ? HPSK_BALANCE_RESTLESS : HPSK_BALANCE_ON;
        settings.one_horizon = i % 3 == 0;
        settings.block_placement = i % 5 == 0;
        settings.verify = i % 7 == 6;
        settings.check_rollback = i == layout_count();
        run_result result = compare_model(
            random_model_make_near(&parameters, model_number(30 + 2 * _i, i)), settings);
        rolled_back += result.summary.events_rolled_back;
        migrated += result.summary.lps_migrated;
        if (strstr(result.results, "born_near"))
            born += result_number(&result, "born_near", NULL);
    }
    ck_assert_uint_gt(rolled_back, 100);
    ck_assert_uint_gt(migrated, 100);
    ck_assert_double_gt(born, 100);
}

TEST(rich_models_widen_their_bins_and_name_the_lp_that_fails)
{
    bool widened = false;
    bool named = false;
    for (uint64_t number = 1; !widened || !named; number += 3) {
        ck_assert_uint_lt(number, 300);
        run_result result = compare(number, (hpsk_settings){.sync = HPSK_SYNC_SEQUENTIAL});
        named |= strstr(result.error, "\"node ") != NULL;
        if (strstr(result.results, "\"draws\""))
            widened |= result_number(&result, "draws", "relative_error") > 0.005;
    }
}

TEST(passes_its_own_verification)
{
    for (int i = 0; i < MODELS_IN_GROUP; i++)
        compare(model_number(10, i), (hpsk_settings){.threads = 3, .verify = true});
}

TEST(passes_the_rollback_check)
{
    for (int i = 0; i < 2 * MODELS_IN_GROUP; i++)
        compare(model_number(11, i), (hpsk_settings){.check_rollback = true});
}

static run_result run_in_stages(const hpsk_model *model, hpsk_settings settings)
{
    run_result result;
    hpsk_simulation *sim = run_begin(model, settings, &result);
    for (int stage = 1; stage <= 10 && hpsk_run(sim, 2.0 * stage) == HPSK_OK; stage++)
        ck_assert_int_eq(hpsk_inject(sim, &(hpsk_message){.to = (hpsk_id)stage % model->lps,
                                                          .delay = stage % 3 * 0.5,
                                                          .kind = RANDOM_POKE}),
                         HPSK_OK);
    run_end(sim, &result);
    return result;
}

TEST(agrees_when_run_in_stages_with_injected_events)
{
    for (int i = 0; i < 2 * MODELS_IN_GROUP; i++) {
        random_model parameters;
        hpsk_model model = random_model_make(&parameters, model_number(13, i), 0);
        run_result expected = run_in_stages(&model, (hpsk_settings){.sync = HPSK_SYNC_SEQUENTIAL});
        parameters.jitter = JITTER;
        hpsk_settings settings = layout(i + 4);
        settings.verify = i % 4 == 0;
        settings.balance = i % 3 == 0 ? HPSK_BALANCE_RESTLESS : HPSK_BALANCE_ON;
        run_result actual = run_in_stages(&model, settings);
        assert_same(&expected, &actual, "staged run");
    }
}
