#include "harness.h"
#include "models/phold/phold.h"

static hpsk_model small_phold(phold *p)
{
    hpsk_model model = phold_model(p);
    p->lps = 101;
    return model;
}

static run_result everywhere(hpsk_model *model, double end)
{
    ck_assert_ptr_null(model->configure(model, NULL));
    run_result result = assert_same_everywhere(model, (hpsk_settings){.seed = 7}, end);
    ck_assert_int_eq(result.status, HPSK_OK);
    ck_assert_double_eq(result_number(&result, "events_handled", NULL),
                        (double)result.summary.events_committed);
    return result;
}

/* The bits of `_i` choose ties, zero lookahead and mixed modes. */
TESTS(has_one_answer, 8)
{
    phold p;
    hpsk_model model = small_phold(&p);
    p.ties = _i & 1;
    p.lookahead = _i & 2 ? 0 : 1;
    p.conservative_share = _i & 4 ? 0.3 : 0;
    ck_assert_uint_gt(everywhere(&model, 20).summary.events_rolled_back, 0);
}

TESTS(has_one_answer_for_each_kind_of_delay, 5)
{
    phold p;
    hpsk_model model = small_phold(&p);
    p.delays = _i;
    p.hot = 0.2;
    p.payload = 13 * (uint64_t)_i;
    p.state = 1000 * (uint64_t)_i;
    p.work = 2;
    p.skew = 3;
    everywhere(&model, 20);
}

TEST(commits_as_many_events_as_its_delays_predict)
{
    phold p;
    hpsk_model model = phold_model(&p);
    model.configure(&model, NULL);
    run_result result =
        run_model(&model, (hpsk_settings){.threads = 2, .balance = HPSK_BALANCE_OFF}, 20);
    /* A renewal process with mean 2 and variance 1 has t / 2 - 3 / 8 events by a late time t. */
    ck_assert_double_eq_tol((double)result.summary.events_committed, 40000 * 9.625, 1500);
    /* A quarter of all events change thread, but none of the initial ones. */
    ck_assert_double_eq_tol((double)result.summary.events_between_threads, 40000 * 8.625 / 4, 1500);
}

TEST(full_locality_keeps_events_in_their_thread)
{
    phold p;
    hpsk_model model = phold_model(&p);
    p.lps = 1003;
    p.local = true;
    p.locality = 1;
    p.groups = 3;
    model.configure(&model, NULL);
    run_result result =
        run_model(&model, (hpsk_settings){.threads = 3, .balance = HPSK_BALANCE_OFF}, 10);
    ck_assert_uint_gt(result.summary.events_committed, 10000);
    ck_assert_uint_eq(result.summary.events_between_threads, 0);
}

TEST(the_seed_changes_the_digest)
{
    phold p;
    hpsk_model model = small_phold(&p);
    model.configure(&model, NULL);
    ck_assert_uint_ne(run_model(&model, (hpsk_settings){.seed = 1}, 5).summary.digest,
                      run_model(&model, (hpsk_settings){.seed = 2}, 5).summary.digest);
}

TESTS(odd_sizes_end_alike, 4)
{
    static const struct {
        uint64_t lps, population;
        double end;
        hpsk_end_reason reason;
    } cases[] = {{1, 4, 50, HPSK_END_TIME},
                 {7, 1, 50, HPSK_END_TIME},
                 {7, 0, 50, HPSK_END_DRAINED},
                 {7, 4, 0, HPSK_END_TIME}};
    phold p;
    hpsk_model model = phold_model(&p);
    p.lps = cases[_i].lps;
    p.population = cases[_i].population;
    run_result result = everywhere(&model, cases[_i].end);
    ck_assert_int_eq(result.summary.end_reason, cases[_i].reason);
    ck_assert_int_eq(result.summary.events_committed > 0, _i < 2);
}

TEST(rounds_grow_with_events_not_with_time)
{
    phold p;
    hpsk_model model = phold_model(&p);
    p.lps = 5;
    p.population = 1;
    p.mean = 1e9;
    run_result result = everywhere(&model, 1e11);
    ck_assert_uint_gt(result.summary.events_committed, 300);
    ck_assert_uint_lt(result.summary.eets_rounds, 10 * result.summary.events_committed);
}

TEST(runs_on_64_threads)
{
    phold p;
    hpsk_model model = phold_model(&p);
    p.lps = 1000;
    model.configure(&model, NULL);
    run_result expected = run_model(&model, (hpsk_settings){.sync = HPSK_SYNC_SEQUENTIAL}, 10);
    run_result actual = run_model(&model, (hpsk_settings){.threads = 64 + 3}, 10);
    assert_same(&expected, &actual, "phold");
}
