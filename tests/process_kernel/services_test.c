/* Each service for modellers, against a result worked out in advance. */
#include "harness.h"

#include <inttypes.h>

static const hpsk_settings defaults;

static run_result everywhere(hpsk_id lps, hpsk_lp_type type, void *data, double end)
{
    return assert_same_everywhere(&(hpsk_model){.lps = lps, .type = &type, .data = data}, defaults,
                                  end);
}

static void start_ticking(hpsk_lp *lp, void *state)
{
    (void)state;
    hpsk_send(lp, hpsk_self(lp), 1, 0, NULL, 0);
}

static void set_timeouts(hpsk_lp *lp, void *state)
{
    hpsk_ticket *tickets = state;
    for (int kind = 1; kind <= 5; kind++)
        tickets[kind] = hpsk_post(
            lp, &(hpsk_message){.to = hpsk_self(lp), .time = kind == 3 ? 2 : kind, .kind = kind});
}

static void cancel_some(hpsk_lp *lp, void *state, const hpsk_event *e)
{
    const hpsk_ticket *tickets = state;
    if (hpsk_self(lp) == 1)
        hpsk_printf(lp, "%d", e->kind);
    /* A zeroed ticket, a past event, the running one, a tied one, and a later one twice. */
    static const int cancelled[] = {0, 1, 2, 3, 5, 5};
    for (int i = 0; e->kind == 2 && i < LENGTH(cancelled); i++)
        hpsk_cancel(lp, tickets[cancelled[i]]);
}

TEST(a_cancelled_event_does_not_run)
{
    hpsk_lp_type type = {
        .state_size = 6 * sizeof(hpsk_ticket), .init = set_timeouts, .event = cancel_some};
    run_result result = everywhere(3, type, NULL, INFINITY);
    ck_assert_str_eq(result.output, "124");
    ck_assert_uint_eq(result.summary.events_committed, 9);
    ck_assert_double_eq(result.summary.time, 4);
}

static void family_start(hpsk_lp *lp, void *state)
{
    hpsk_printf(lp, "born %g, ", hpsk_now(lp));
    if (hpsk_self(lp) == 0)
        start_ticking(lp, state);
}

static void family_event(hpsk_lp *lp, void *state, const hpsk_event *e)
{
    (void)state;
    if (hpsk_self(lp) == 0) {
        hpsk_id child =
            hpsk_create_lp(lp, 0, &(hpsk_message){.delay = 2, .data = "hello", .size = 5});
        hpsk_send(lp, child, 1, 0, "early", 5);
        hpsk_post(lp, &(hpsk_message){child, 2, 0, -5, 0, "tied", 4});
        hpsk_send(lp, child, 3, 1, "last", 4);
        hpsk_send(lp, child, 4, 0, "late", 4);
        return;
    }
    hpsk_printf(lp, "%.*s, ", (int)e->size, (const char *)e->data);
    if (e->kind == 1)
        hpsk_retire(lp);
}

static void family_finish(hpsk_lp *lp, void *state)
{
    (void)state;
    hpsk_printf(lp, "gone %g, ", hpsk_now(lp));
}

TEST(events_to_an_lp_that_is_not_alive_are_dropped)
{
    hpsk_lp_type type = {
        .lookahead = 1, .init = family_start, .event = family_event, .finish = family_finish};
    run_result result = everywhere(1, type, NULL, 9);
    ck_assert_str_eq(result.output, "born 0, born 3, hello, tied, last, gone 4, gone 9, ");
    ck_assert_uint_eq(result.summary.events_dropped, 2);
}

static void pass_the_torch(hpsk_lp *lp, void *state, const hpsk_event *e)
{
    (void)state;
    (void)e;
    hpsk_malloc(lp, 1000);
    hpsk_create_lp(lp, 0, &(hpsk_message){.delay = 1});
    hpsk_retire(lp);
}

static void light_the_torch(hpsk_lp *lp, void *state)
{
    if (hpsk_self(lp) < 50)
        start_ticking(lp, state);
}

BULKY_TESTS(retired_lps_give_their_memory_back, 1)
{
    hpsk_lp_type type = {
        .state_size = 1000, .lookahead = 1, .init = light_the_torch, .event = pass_the_torch};
    run_result result = run_model(&(hpsk_model){.lps = 50, .type = &type},
                                  (hpsk_settings){.threads = 2, .memory_limit = 16 << 20}, 1001);
    ck_assert_str_eq(result.error, "");
    ck_assert_uint_eq(result.summary.events_committed, 50000);
}

static void tick_until_five(hpsk_lp *lp, void *state, const hpsk_event *e)
{
    if (hpsk_self(lp) == 2 && e->time == 5)
        hpsk_stop(lp);
    start_ticking(lp, state);
}

TESTS(a_stop_takes_effect_a_lookahead_later, 2)
{
    hpsk_lp_type type = {
        .lookahead = _i ? 2.5 : 0, .init = start_ticking, .event = tick_until_five};
    run_result result = everywhere(6, type, NULL, 100);
    ck_assert_int_eq(result.summary.end_reason, HPSK_END_STOPPED);
    ck_assert_double_eq(result.summary.time, 5 + type.lookahead);
    ck_assert_uint_eq(result.summary.events_committed, _i ? 42 : 30);
}

TESTS(a_stop_outlasts_short_runs_and_parked_threads, 8)
{
    hpsk_lp_type type = {.lookahead = 60, .init = start_ticking, .event = tick_until_five};
    run_result result;
    hpsk_settings settings = {.threads = 2 + (unsigned)_i, .balance = HPSK_BALANCE_RESTLESS};
    hpsk_simulation *sim = run_begin(&(hpsk_model){.lps = 3, .type = &type}, settings, &result);
    for (int end = 2; end < 99 && hpsk_summarise(sim)->end_reason != HPSK_END_STOPPED; end += 2)
        hpsk_run(sim, end);
    run_end(sim, &result);
    ck_assert_double_eq(result.summary.time, 65);
}

typedef struct {
    hpsk_tally tally;
    hpsk_level level;
    uint64_t counts[4];
} observer;

static const hpsk_histogram shape = {2, 6, 2};

/* Between them, two LPs see 1 to 8, on a base that would swamp a plain sum of squares. */
static void observe(hpsk_lp *lp, void *state, const hpsk_event *e)
{
    observer *me = state;
    double value = e->time + 4 * (double)hpsk_self(lp);
    hpsk_tally_add(&me->tally, 1e9 + value);
    hpsk_level_set(&me->level, e->time, value);
    hpsk_histogram_add(&shape, me->counts, value);
    start_ticking(lp, state);
}

static void report_all(hpsk_lp *lp, void *state)
{
    const observer *me = state;
    hpsk_report_tally(lp, "tally", &me->tally);
    hpsk_report_level(lp, "level", &me->level);
    hpsk_report_histogram(lp, "histogram", &shape, me->counts);
    hpsk_report_sum(lp, "sum", hpsk_self(lp) ? 1e100 : -1e100);
    hpsk_report_sum(lp, "sum", 0.25);
    hpsk_report_count(lp, "a \"quoted\"\n\xe9 name", 1);
}

TEST(statistics_merge_over_lps)
{
    hpsk_lp_type type = {.state_size = sizeof(observer),
                         .init = start_ticking,
                         .event = observe,
                         .finish = report_all};
    run_result result = everywhere(2, type, NULL, 5);
    ck_assert_double_eq(result_number(&result, "tally", "count"), 8);
    ck_assert_double_eq(result_number(&result, "tally", "mean"), 1e9 + 4.5);
    ck_assert_double_eq(result_number(&result, "tally", "deviation"), sqrt(6));
    ck_assert_double_eq(result_number(&result, "tally", "max"), 1e9 + 8);
    ck_assert_double_eq(result_number(&result, "level", "min"), 2);
    ck_assert_double_eq(result_number(&result, "level", "total"), 2 + 5.2);
    ck_assert_double_eq(result_number(&result, "sum", NULL), 0.5);
    ck_assert_double_eq(result_number(&result, "a \"quoted\"\n\xc3\xa9 name", NULL), 2);
    assert_contains(result.results, "\"below\": 1, \"above\": 3, \"bins\": [2, 2]");
}

TEST(a_level_leaves_out_its_warm_up)
{
    hpsk_level level = {0};
    hpsk_level_restart(&level, 10);
    hpsk_level_set(&level, 2, 100);
    hpsk_level_set(&level, 8, 4);
    hpsk_level_set(&level, 15, 2);
    ck_assert_double_eq(hpsk_level_mean(&level, 20), 3);
}

TEST(a_level_has_no_mean_before_its_start)
{
    hpsk_level level = {.value = 4};
    ck_assert_double_eq(hpsk_level_mean(&level, 0), 4);
    hpsk_level_restart(&level, 10);
    ck_assert_double_nan(hpsk_level_mean(&level, 9));
    ck_assert_double_eq(hpsk_level_mean(&level, 10), 4);
}

/* The warm-ups end at 0, 5, 10 and 15. */
static void report_after_warm_up(hpsk_lp *lp, void *state)
{
    (void)state;
    hpsk_level level = {.value = 1 + (double)hpsk_self(lp)};
    hpsk_level_restart(&level, 5 * (double)hpsk_self(lp));
    hpsk_report_level(lp, "all", &level);
    if (hpsk_self(lp) >= 2)
        hpsk_report_level(lp, "late", &level);
}

TEST(a_level_in_its_warm_up_adds_nothing_to_the_result)
{
    hpsk_lp_type type = {.state_size = sizeof(observer),
                         .init = start_ticking,
                         .event = observe,
                         .finish = report_after_warm_up};
    run_result result = everywhere(4, type, NULL, 10);
    ck_assert_str_eq(
        result.results,
        "{\"all\": {\"count\": 2, \"mean\": 1.5, \"total\": 3.0, \"min\": 1.0, \"max\": 2.0}, "
        "\"late\": {\"count\": 0, \"mean\": null, \"total\": null, \"min\": null, \"max\": null}}");
}

static const char *const misuses[] = {"hpsk_free of a block that is free already",
                                      "is not from this LP's hpsk_malloc",
                                      "is past the limit",
                                      "only an event that it posted to itself",
                                      "an event handler may not call a function that reports",
                                      "cannot create an LP of type 3",
                                      "a finish handler may not call a function that sends",
                                      "reported as two kinds of statistic"};

static void misuse_in_event(hpsk_lp *lp, void *state, const hpsk_event *e)
{
    (void)e;
    int which = *(const int *)hpsk_data(lp);
    void *block = hpsk_malloc(lp, 10);
    hpsk_free(lp, block);
    if (which < 2)
        hpsk_free(lp, which == 0 ? block : state);
    if (which == 2 && hpsk_malloc(lp, HPSK_MAX_BLOCK + 1))
        abort();
    if (which == 3)
        hpsk_cancel(lp, hpsk_post(lp, &(hpsk_message){.to = 1 - hpsk_self(lp), .delay = 9}));
    if (which == 4)
        hpsk_report_count(lp, "early", 1);
    if (which == 5)
        hpsk_create_lp(lp, 3, &(hpsk_message){0});
}

static void misuse_in_finish(hpsk_lp *lp, void *state)
{
    if (*(const int *)hpsk_data(lp) == 6)
        start_ticking(lp, state);
    if (hpsk_self(lp) == 0)
        hpsk_report_count(lp, "x", 1);
    else
        hpsk_report_sum(lp, "x", 1);
}

TESTS(misuse_is_a_clear_error, LENGTH(misuses))
{
    hpsk_lp_type type = {
        .init = start_ticking, .event = misuse_in_event, .finish = misuse_in_finish};
    run_result result = everywhere(2, type, &_i, 5);
    ck_assert_int_eq(result.status, HPSK_FAILED);
    assert_contains(result.error, misuses[_i]);
}

/* Keeps a count where the kernel cannot see it. */
static void leak_state(hpsk_lp *lp, void *state, const hpsk_event *e)
{
    int *hidden = (int *)hpsk_data(lp);
    int kind = hpsk_self(lp) == 1 && e->time == 3 ? ++*hidden : 0;
    (void)state;
    hpsk_send(lp, hpsk_self(lp), 1, kind, NULL, 0);
}

TEST(the_checks_name_the_event_that_keeps_state_outside)
{
    int hidden = 0;
    hpsk_lp_type type = {"leaky", .init = start_ticking, .event = leak_state};
    hpsk_model model = {.lps = 2, .type = &type, .data = &hidden};
    run_result result = run_model(&model, (hpsk_settings){.check_rollback = true}, 9);
    ck_assert_int_eq(result.status, HPSK_DIFFERENT);
    assert_contains(result.error, "LP 1 (leaky) at time 3");
    assert_contains(result.error, "event of kind 0 from LP 1");

    result = run_model(&model, (hpsk_settings){.verify = true, .threads = 2}, 9);
    ck_assert_int_eq(result.status, HPSK_DIFFERENT);
    assert_contains(result.error, "at time 4 on LP 1");
}

static void give_birth(hpsk_lp *lp, void *state)
{
    (void)state;
    hpsk_create_lp(lp, 1, &(hpsk_message){.delay = 2});
}

/* Its state points to itself and into several chunks, and perhaps takes a number from outside. */
static void be_born(hpsk_lp *lp, void *state)
{
    void **pointers = state;
    int *hidden = (int *)hpsk_data(lp);
    pointers[0] = state;
    for (int i = 1; i < 4; i++)
        pointers[i] = hpsk_malloc(lp, (size_t)i * 600);
    *(int *)pointers[3] = *hidden > 0 ? ++*hidden : 0;
}

static void do_nothing(hpsk_lp *lp, void *state, const hpsk_event *e)
{
    (void)lp;
    (void)state;
    (void)e;
}

TESTS(the_rollback_check_covers_births, 4)
{
    int hidden = _i % 2;
    hpsk_lp_type types[] = {{.init = give_birth, .event = do_nothing},
                            {"child", _i / 2 ? 4096 : 32, .init = be_born, .event = do_nothing}};
    hpsk_model model = {.lps = 1, .type = types, .type_count = 2, .data = &hidden};
    run_result result = run_model(&model, (hpsk_settings){.check_rollback = true}, 9);
    ck_assert_int_eq(result.status, _i % 2 ? HPSK_DIFFERENT : HPSK_OK);
    if (_i % 2)
        assert_contains(result.error, "(child) at time 2");
}

static void count_up(hpsk_lp *lp, void *state, const hpsk_event *e)
{
    (void)e;
    ++*(int *)state;
    start_ticking(lp, state);
}

TEST(the_rollback_check_catches_a_wrong_reverse_handler)
{
    hpsk_lp_type type = {
        .state_size = 4, .init = start_ticking, .event = count_up, .reverse = count_up};
    run_result result = run_model(&(hpsk_model){.lps = 1, .type = &type},
                                  (hpsk_settings){.check_rollback = true}, 9);
    ck_assert_int_eq(result.status, HPSK_DIFFERENT);
    assert_contains(result.error, "reverse handler did not restore");
}
