/* Percentiles against sorted values, and their reports on every layout. */
#include "harness.h"

#include <float.h>
#include <stdio.h>
#include <unistd.h>

#define VALUES 20000
#define LPS 24

static int compare(const void *a, const void *b)
{
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

static void assert_within(double estimate, double truth, double error)
{
    if (estimate != truth && !(fabs(estimate - truth) <= error * fabs(truth)))
        ck_abort_msg("%.17g is not within %g of %.17g", estimate, error, truth);
}

static const struct {
    double lowest, decades;
    bool any_sign;
    double error;
} ranges[] = {{3, 0, false, 0.005},   {1e-9, 2, false, 0.005}, {1e200, 4, false, 0.01},
              {1e-4, 8, false, 0.02}, {1, 2, true, 0.01},      {1e-300, 600, true, 136}};

TESTS(estimates_keep_the_stated_error, LENGTH(ranges))
{
    static double values[VALUES];
    hpsk_percentiles p = {0};
    hpsk_lp *generator = hpsk_generator_create(1, 0);
    for (int i = 0; i < VALUES; i++) {
        double decade = log10(ranges[_i].lowest) + ranges[_i].decades * hpsk_uniform(generator);
        values[i] = i % 50 == 0 ? 0 : pow(10, decade) * (ranges[_i].any_sign && i % 2 ? -1 : 1);
        hpsk_percentiles_add(&p, values[i]);
    }
    hpsk_generator_destroy(generator);
    qsort(values, VALUES, sizeof *values, compare);
    ck_assert_double_le(hpsk_percentiles_relative_error(&p), ranges[_i].error);
    for (int i = 1; i < 1000; i++)
        assert_within(hpsk_percentiles_at(&p, i / 10.0), values[i * (VALUES / 1000) - 1],
                      hpsk_percentiles_relative_error(&p));
    ck_assert_double_eq(hpsk_percentiles_at(&p, 0), values[0]);
    ck_assert_double_eq(hpsk_percentiles_at(&p, 100), values[VALUES - 1]);
}

TEST(odd_values_and_questions_have_answers)
{
    hpsk_percentiles p = {0};
    ck_assert_uint_eq(sizeof p, 4096);
    ck_assert_double_nan(hpsk_percentiles_at(&p, 50));
    const double values[] = {-INFINITY, -INFINITY, -5, -0.0, 1e-310, 7, 1e308, INFINITY, NAN, NAN};
    for (int i = 0; i < LENGTH(values); i++)
        hpsk_percentiles_add(&p, values[i * 3 % LENGTH(values)]);
    for (int i = 0; i < LENGTH(values); i++)
        assert_within(hpsk_percentiles_at(&p, 10 * i + 10), isnan(values[i]) ? INFINITY : values[i],
                      isfinite(values[i]) ? 0.005 : 0);
    ck_assert_double_nan(hpsk_percentiles_at(&p, 101));
    ck_assert_double_nan(hpsk_percentiles_at(&p, -1));
    ck_assert_double_nan(hpsk_percentiles_at(&p, NAN));
}

static void pass_on(hpsk_lp *lp, void *state)
{
    (void)state;
    double value = hpsk_lognormal(lp, 0, 3);
    hpsk_send(lp, hpsk_integer(lp, LPS), hpsk_exponential(lp, 1), 0, &value, sizeof value);
}

static double value_of(const hpsk_event *e)
{
    return e->size > 0 ? *(const double *)e->data : 1e30;
}

/* LP 0 gets enough values to widen its bins, so that reports of two widths meet. */
static void handle(hpsk_lp *lp, void *state, const hpsk_event *e)
{
    hpsk_percentiles_add(state, value_of(e));
    for (int i = 0; i < 50 && hpsk_self(lp) == 0; i++)
        hpsk_percentiles_add(state, hpsk_lognormal(lp, 0, 3));
    pass_on(lp, state);
}

static void commit(hpsk_lp *lp, const hpsk_event *e)
{
    hpsk_report_observation(lp, "single", value_of(e));
    hpsk_report_observation(lp, "mixed", value_of(e));
}

static void finish(hpsk_lp *lp, void *state)
{
    hpsk_report_percentiles(lp, "mixed", state);
}

static const hpsk_lp_type type = {.state_size = sizeof(hpsk_percentiles),
                                  .init = pass_on,
                                  .event = handle,
                                  .commit = commit,
                                  .finish = finish};
static const hpsk_model model = {.name = "percentiles", .lps = LPS, .type = &type};
static const hpsk_settings sequential = {.sync = HPSK_SYNC_SEQUENTIAL};

TEST(reports_merge_alike_on_every_layout)
{
    run_result result = assert_same_everywhere(&model, (hpsk_settings){0}, 40);
    ck_assert_uint_gt(result.summary.events_rolled_back, 0);
    ck_assert_double_eq(result_number(&result, "single", "count"),
                        (double)result.summary.events_committed);
    ck_assert_double_eq(result_number(&result, "single", "relative_error"), 0.005);
    ck_assert_double_gt(result_number(&result, "mixed", "relative_error"), 0.005);
}

TEST(a_checkpoint_keeps_them)
{
    char path[64];
    (void)snprintf(path, sizeof path, "/tmp/hpsk-test-%d.checkpoint", (int)getpid());
    run_result expected = run_model(&model, sequential, 40);
    run_result result;
    hpsk_simulation *sim = run_begin(&model, layout(9), &result);
    hpsk_run(sim, 25);
    ck_assert_int_eq(hpsk_save(sim, path), HPSK_OK);
    hpsk_destroy(sim);
    result = run_model(&model, (hpsk_settings){.threads = 2, .restore = path}, 40);
    unlink(path);
    assert_same(&expected, &result, "restored");
}

TEST(an_edit_of_a_history_takes_reports_back)
{
    char path[64];
    char cache[80];
    (void)snprintf(path, sizeof path, "/tmp/hpsk-test-%d.history", (int)getpid());
    (void)snprintf(cache, sizeof cache, "%s-state", path);
    hpsk_message edit = {.to = 3, .time = 15};
    run_result expected;
    hpsk_simulation *sim = run_begin(&model, sequential, &expected);
    hpsk_inject(sim, &edit);
    hpsk_run(sim, 20);
    run_end(sim, &expected);

    hpsk_history *history;
    hpsk_history_open(&model, &(hpsk_settings){.threads = 2}, path, &history);
    ck_assert_int_eq(hpsk_history_run(history, 20), HPSK_OK);
    hpsk_history_close(history);
    hpsk_history_open(&model, &(hpsk_settings){.threads = 1}, path, &history);
    ck_assert_int_eq(hpsk_history_edit(history, &edit, NULL), HPSK_OK);
    ck_assert_int_eq(hpsk_history_finish(history), HPSK_OK);
    ck_assert_str_eq(hpsk_results(hpsk_history_simulation(history)), expected.results);
    ck_assert_double_eq(hpsk_result_number(hpsk_history_simulation(history), "single", "max"),
                        1e30);
    hpsk_history_close(history);
    unlink(path);
    unlink(cache);
}

static void ignore(hpsk_lp *lp, void *state, const hpsk_event *e)
{
    (void)lp, (void)state, (void)e;
}

static void report_everything(hpsk_lp *lp, void *state)
{
    (void)state;
    hpsk_id id = hpsk_self(lp);
    hpsk_percentiles block = {0};
    hpsk_report_percentiles(lp, "none", &block);
    for (int i = 1; i <= 1000 && id < 2; i++)
        hpsk_percentiles_add(&block, (double)id * 1000 + i);
    hpsk_report_percentiles(lp, "blocks", &block);
    hpsk_report_observation(lp, "ids", (double)id + 1);
    hpsk_report_count(lp, "caf\xe9", 2);
    hpsk_report_sum(lp, "sum", 0.1);
    hpsk_report_histogram(lp, "histogram", &(hpsk_histogram){0, 1, 2}, (uint64_t[]){1, 2, 3, 4});
}

TEST(results_are_read_by_name)
{
    hpsk_lp_type reporter = {.event = ignore, .finish = report_everything};
    hpsk_simulation *sim;
    hpsk_create(&(hpsk_model){.lps = 2000, .type = &reporter}, &(hpsk_settings){.threads = 3},
                &sim);
    ck_assert_double_nan(hpsk_result_number(sim, "sum", NULL));
    ck_assert_int_eq(hpsk_finish(sim), HPSK_OK);
    static const struct {
        const char *field;
        double value, error;
    } fields[] = {{"count", 2000},      {"mean", 1000.5, 1e-15}, {"min", 1},
                  {"p50", 1000, 0.005}, {"p90", 1800, 0.005},    {"p95", 1900, 0.005},
                  {"p99", 1980, 0.005}, {"p99.9", 1998, 0.005},  {"max", 2000}};
    for (int i = 0; i < 2 * LENGTH(fields); i++)
        assert_within(hpsk_result_number(sim, i % 2 ? "ids" : "blocks", fields[i / 2].field),
                      fields[i / 2].value, fields[i / 2].error);
    ck_assert_double_eq(hpsk_result_number(sim, "caf\xe9", NULL), 4000);
    ck_assert_double_eq(hpsk_result_number(sim, "sum", NULL), 2000 * 0.1);
    ck_assert_double_eq(hpsk_result_number(sim, "histogram", "1"), 6000);
    ck_assert_double_eq(hpsk_result_number(sim, "histogram", "above"), 8000);
    ck_assert_double_eq(hpsk_result_number(sim, "none", "count"), 0);
    static const char *const absent[][2] = {{"none", "p50"}, {"histogram", "2"}, {"ids", NULL},
                                            {"ids", ""},     {"sum", "mean"},    {"other", "mean"},
                                            {NULL, NULL}};
    for (int i = 0; i < LENGTH(absent); i++)
        ck_assert_double_nan(hpsk_result_number(sim, absent[i][0], absent[i][1]));
    hpsk_destroy(sim);
}

static void report_two_ways(hpsk_lp *lp, void *state)
{
    (void)state;
    if (hpsk_self(lp) == *(const hpsk_id *)hpsk_data(lp))
        hpsk_report_count(lp, "twice", 1);
    else
        hpsk_report_observation(lp, "twice", 1);
}

TESTS(one_name_for_two_kinds_fails, 4)
{
    hpsk_id counter = (hpsk_id)_i;
    hpsk_lp_type reporter = {.event = ignore, .finish = report_two_ways};
    run_result result = run_model(&(hpsk_model){.lps = 4, .type = &reporter, .data = &counter},
                                  (hpsk_settings){.threads = 2}, 1);
    assert_contains(result.error, "\"twice\" was reported as two kinds");
}
