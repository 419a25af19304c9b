/* Time series against answers worked out by hand. */
#include "harness.h"
#include "process_kernel/series/packing.h"

#include <jansson.h>
#include <stdio.h>
#include <unistd.h>

typedef struct {
    double time;
    bool is_level;
    const char *name;
    double value;
} step;

/* Each LP takes all the steps, up to one with a negative time. */
static void start(hpsk_lp *lp, void *state)
{
    (void)state;
    const step *steps = hpsk_data(lp);
    for (int i = 0; steps[i].time >= 0; i++)
        hpsk_send(lp, hpsk_self(lp), steps[i].time, i, NULL, 0);
}

static void take_step(hpsk_lp *lp, void *state, const hpsk_event *e)
{
    (void)state;
    const step *s = (const step *)hpsk_data(lp) + e->kind;
    (s->is_level ? hpsk_series_change : hpsk_series_count)(lp, s->name, s->value);
}

static const hpsk_lp_type stepper = {.lookahead = 1, .init = start, .event = take_step};

static hpsk_model model_of(const step *steps)
{
    return (hpsk_model){.lps = 2, .type = &stepper, .data = (void *)steps};
}

static hpsk_simulation *run_until(const step *steps, hpsk_settings settings, double end)
{
    hpsk_model model = model_of(steps);
    hpsk_simulation *sim;
    settings.threads = 2;
    ck_assert_int_eq(hpsk_create(&model, &settings, &sim), HPSK_OK);
    ck_assert_int_eq(hpsk_run(sim, end), HPSK_OK);
    return sim;
}

/* `expected` has the times and then each column's values, as compact JSON. */
static void assert_series(hpsk_simulation *sim, const char *expected)
{
    ck_assert_int_eq(hpsk_finish(sim), HPSK_OK);
    json_t *all = json_loads(hpsk_series(sim), 0, NULL);
    json_t *columns = json_object_get(all, "columns");
    json_t *lists = json_pack("[O]", json_object_get(all, "time"));
    for (size_t i = 0; i < json_array_size(columns); i++)
        json_array_append(lists, json_object_get(json_array_get(columns, i), "values"));
    json_t *wanted = json_loads(expected, JSON_DECODE_INT_AS_REAL, NULL);
    ck_assert_msg(json_equal(lists, wanted), "%s is not %s", hpsk_series(sim), expected);
    json_decref(wanted);
    json_decref(lists);
    json_decref(all);
    hpsk_destroy(sim);
}

static hpsk_settings with_width(double width)
{
    return (hpsk_settings){.series = true, .series_width = width};
}

static const step shop[] = {{1, true, "queue", 4},
                            {4, false, "done", 1},
                            {6, true, "queue", -2},
                            {7, false, "done", 0.5},
                            {13, true, "queue", 1},
                            {14, false, "done", 3},
                            {-1}};

TEST(levels_are_averaged_and_counts_summed)
{
    assert_series(run_until(shop, with_width(4), 18),
                  "[[0,4,8,12,16], [0,3,0,6,0], [6,6,4,5.5,6]]");
    assert_series(run_until(shop, with_width(4), 8), "[[0,4], [0,3], [6,6]]");
    assert_series(run_until(shop, with_width(4), 0), "[[0]]");
}

TEST(a_count_at_the_last_moment_gets_its_own_row)
{
    static const step steps[] = {{2, true, "b", 1}, {4, true, "b", 1}, {4, false, "a", 1}, {-1}};
    assert_series(run_until(steps, with_width(4), INFINITY), "[[0,4], [0,2], [1,4]]");
}

TEST(decimal_widths_have_decimal_edges)
{
    static const step steps[] = {{0, true, "b", 1.5}, {0.3, false, "a", 1}, {-1}};
    assert_series(run_until(steps, with_width(0.1), 0.4),
                  "[[0,0.1,0.2,0.3], [0,0,0,2], [3,3,3,3]]");
}

TEST(a_huge_level_leaves_no_trace)
{
    static const step steps[] = {
        {0, true, "a", 0.1}, {0.7, true, "a", 1e200}, {1, true, "a", -1e200}, {-1}};
    assert_series(run_until(steps, with_width(1), 3), "[[0,1,2], [6.000000000000001e199,0.2,0.2]]");
}

TESTS(the_automatic_width_suits_the_end, 4)
{
    static const double ends[] = {128, 129, 1e9, INFINITY};
    static const char *const widths[] = {": 1.0,", ": 2.0,", ": 8388608.0,", ": 0.125,"};
    hpsk_simulation *sim = run_until(shop, with_width(0), ends[_i]);
    ck_assert_int_eq(hpsk_finish(sim), HPSK_OK);
    ck_assert_mem_eq(hpsk_series(sim) + strlen("{\"width\""), widths[_i], strlen(widths[_i]));
    hpsk_destroy(sim);
}

TESTS(a_restore_takes_any_width, 6)
{
    static const struct {
        double first, second; /* a negative first gathers no series */
        const char *expected;
    } cases[] = {{4, 0, "[[0,4,8,12], [0,3,0,6], [6,6,4,5.5]]"},
                 {0, 4, "[[0,4,8,12], [0,3,0,6], [6,6,4,5.5]]"},
                 {4, 8, "[[0,8], [3,6], [6,4.75]]"},
                 {4, 2, "[[0,4,8,12,14], [0,3,0,0,6], [6,6,4,5,6]]"},
                 {4, 7, "[[0,8,14], [3,0,6], [6,4.333333333333333,6]]"},
                 {-1, 4, "[[10,12], [0,6], [null,null]]"}};
    char path[] = "/tmp/hpsk-series-XXXXXX";
    close(mkstemp(path));
    hpsk_simulation *sim =
        run_until(shop, cases[_i].first < 0 ? (hpsk_settings){0} : with_width(cases[_i].first), 10);
    ck_assert_int_eq(hpsk_save(sim, path), HPSK_OK);
    hpsk_destroy(sim);
    hpsk_settings settings = with_width(cases[_i].second);
    settings.restore = path;
    sim = run_until(shop, settings, 16);
    unlink(path);
    assert_series(sim, cases[_i].expected);
}

TESTS(a_bad_record_fails_the_run_alike_everywhere, 7)
{
    char long_name[HPSK_MAX_SERIES_NAME + 2] = {0};
    memset(long_name, 'x', HPSK_MAX_SERIES_NAME + 1);
    const step bad[] = {{2, true, "a", NAN},  {2, false, "b", INFINITY}, {2, true, NULL},
                        {2, true, long_name}, {2, true, "time"},         {2, false, "a"},
                        {2e6, true, "a"}};
    static const char *const errors[] = {"not finite",          "not finite",   "1 to 100 bytes",
                                         "1 to 100 bytes",      "named 'time'", "both as a level",
                                         "at most 1000000 bins"};
    const step steps[] = {{1, true, "a", 1}, bad[_i], {-1}};
    hpsk_model model = model_of(steps);
    run_result result = assert_same_everywhere(&model, with_width(1), INFINITY);
    ck_assert_int_eq(result.status, HPSK_FAILED);
    assert_contains(result.error, errors[_i]);
    ck_assert_int_eq(run_model(&model, (hpsk_settings){0}, INFINITY).status, HPSK_OK);
}

static void record_own_name(hpsk_lp *lp, void *state)
{
    (void)state;
    char name[32];
    (void)snprintf(name, sizeof name, "lp %d", (int)hpsk_self(lp));
    hpsk_series_count(lp, name, 1);
}

TESTS(names_are_limited_over_all_threads, 2)
{
    hpsk_model model = {.lps = HPSK_MAX_SERIES,
                        .type = &(hpsk_lp_type){.init = record_own_name, .event = take_step}};
    hpsk_settings settings = {.threads = 1 + 2 * (unsigned)_i, .series = true};
    ck_assert_int_eq(run_model(&model, settings, 1).status, HPSK_OK);
    model.lps++;
    run_result result = run_model(&model, settings, 1);
    ck_assert_str_eq(result.error, "the model records more than the limit of 1000 series");
}

static void record_from_one_buffer(hpsk_lp *lp, void *state, const hpsk_event *e)
{
    (void)state;
    char name[] = {e->kind % 3 == 0 ? 'a' : 'b', '\0'};
    hpsk_series_count(lp, name, 1);
}

TEST(a_name_goes_by_its_text_and_not_its_address)
{
    hpsk_model model = model_of(shop);
    model.type = &(hpsk_lp_type){.lookahead = 1, .init = start, .event = record_from_one_buffer};
    hpsk_simulation *sim;
    hpsk_create(&model, &(hpsk_settings){.threads = 1, .series = true, .series_width = 20}, &sim);
    hpsk_run(sim, 20);
    assert_series(sim, "[[0], [4], [8]]");
}

TEST(bins_count_against_the_memory_limit)
{
    static const step steps[] = {{9e5, true, "a", 1}, {-1}};
    hpsk_model model = model_of(steps);
    hpsk_settings settings = with_width(1);
    settings.memory_limit = 32 << 20;
    run_result result = run_model(&model, settings, INFINITY);
    assert_contains(result.error, "the series do not fit");
}

static void record_unsteadily(hpsk_lp *lp, void *state, const hpsk_event *e)
{
    (void)state;
    (void)e;
    static _Atomic int calls;
    hpsk_series_count(lp, "calls", calls++);
}

TESTS(checks_compare_what_is_recorded, 2)
{
    hpsk_model model = model_of(shop);
    model.type = &(hpsk_lp_type){.init = start, .event = record_unsteadily};
    run_result result = run_model(
        &model, (hpsk_settings){.verify = _i == 0, .check_rollback = _i == 1, .series = true}, 10);
    ck_assert_int_eq(result.status, HPSK_DIFFERENT);
    assert_contains(result.error, "series");
}

TEST(malformed_saved_series_are_refused)
{
    struct saved {
        packed_heading heading;
        double starts[2];
        packed_column column;
        packed_term term;
    } sound = {{4, 5, 0, 2}, {0, 4}, {"a", SERIES_LEVEL, 1}, {4, 1, 4.5}};
    packed_series opened;
    ck_assert(packed_series_open(&opened, &sound, sizeof sound, 5));
    for (size_t size = 0; size < sizeof sound; size++)
        ck_assert_int_eq(packed_series_open(&opened, &sound, size, 5),
                         size == offsetof(struct saved, column));
    struct saved bad[] = {sound, sound, sound, sound, sound, sound, sound};
    bad[0].heading.given_width = NAN;
    bad[1].heading.end = 6;
    bad[2].heading.rows = UINT64_MAX / 8 + 3;
    bad[3].starts[1] = 0;
    bad[4].column.kind = 2;
    bad[5].column.terms = UINT64_MAX / 2 + 2;
    memset(bad[6].column.name, 'x', sizeof bad[6].column.name);
    for (int i = 0; i < LENGTH(bad); i++)
        ck_assert(!packed_series_open(&opened, &bad[i], sizeof sound, 5));
}
