#include "harness.h"
#include "models/phold/phold.h"

#include <pthread.h>

static void add_and_pass_on(hpsk_lp *lp, void *state, const hpsk_event *e)
{
    *(int *)state += *(const int *)e->data;
    if (e->kind == 1)
        hpsk_stop(lp);
    if (hpsk_self(lp) < 3)
        hpsk_send(lp, hpsk_self(lp) + 1, 1, 0, e->data, e->size);
}

static const hpsk_lp_type adder = {
    .state_size = sizeof(int), .lookahead = 1, .event = add_and_pass_on};
static const hpsk_model adders = {.lps = 4, .type = &adder};

static hpsk_status inject(hpsk_simulation *sim, hpsk_id to, double delay, int kind, int amount)
{
    return hpsk_inject(sim, &(hpsk_message){to, delay, 0, 0, kind, &amount, sizeof amount});
}

static int total_of(hpsk_simulation *sim, hpsk_id id)
{
    return *(const int *)hpsk_state(sim, id);
}

TESTS(runs_in_stages_with_reads_and_injections, 4)
{
    hpsk_simulation *sim;
    hpsk_settings settings = {.threads = 3, .sync = (hpsk_sync)(HPSK_SYNC_SEQUENTIAL + _i)};
    ck_assert_int_eq(hpsk_create(&adders, &settings, &sim), HPSK_OK);
    const hpsk_summary *summary = hpsk_summarise(sim);
    inject(sim, 0, 0, 0, 5);
    ck_assert_int_eq(hpsk_run(sim, 2), HPSK_OK);
    ck_assert_int_eq(total_of(sim, 1), 5);
    ck_assert_int_eq(total_of(sim, 2), 0);
    ck_assert_int_eq(summary->end_reason, HPSK_END_TIME);

    inject(sim, 1, 0.5, 1, 100);
    ck_assert_int_eq(hpsk_run(sim, INFINITY), HPSK_OK);
    ck_assert_int_eq(summary->end_reason, HPSK_END_STOPPED);
    ck_assert_double_eq(summary->time, 3.5);
    ck_assert_int_eq(total_of(sim, 3), 5);

    ck_assert_int_eq(hpsk_run(sim, INFINITY), HPSK_OK);
    ck_assert_int_eq(summary->end_reason, HPSK_END_DRAINED);
    ck_assert_double_eq(summary->time, 4.5);
    inject(sim, 3, 0, 0, 1000);
    ck_assert_int_eq(hpsk_run(sim, 50), HPSK_OK);
    ck_assert_int_eq(total_of(sim, 3), 1105);
    ck_assert_uint_eq(summary->events_committed, 8);
    hpsk_destroy(sim);
}

TEST(a_bad_call_changes_nothing)
{
    hpsk_simulation *sim;
    ck_assert_int_eq(hpsk_create(&adders, NULL, &sim), HPSK_OK);
    ck_assert_int_eq(hpsk_run(sim, 5), HPSK_OK);
    ck_assert_int_eq(hpsk_run(sim, 4), HPSK_INVALID);
    assert_contains(hpsk_error(sim), "is at time 5");
    ck_assert_int_eq(hpsk_run(sim, NAN), HPSK_INVALID);
    ck_assert_int_eq(inject(sim, 4, 0, 0, 1), HPSK_INVALID);
    ck_assert_int_eq(inject(sim, 0, -1, 0, 1), HPSK_INVALID);
    ck_assert_ptr_null(hpsk_state(sim, 4));
    ck_assert_int_eq(hpsk_run(sim, 6), HPSK_OK);
    ck_assert_int_eq(hpsk_finish(sim), HPSK_OK);
    ck_assert_str_eq(hpsk_results(sim), "{}");
    ck_assert_int_eq(hpsk_run(sim, 7), HPSK_INVALID);
    hpsk_destroy(sim);
}

static unsigned beyond(hpsk_id id, unsigned parts, const void *data)
{
    (void)data;
    return parts + (unsigned)id;
}

TESTS(a_bad_model_is_refused, 5)
{
    static const hpsk_lp_type types[] = {{0}, {.event = add_and_pass_on, .lookahead = NAN}};
    const hpsk_model models[] = {{.lps = 1},
                                 {.type = &adder},
                                 {.lps = 1, .type = types},
                                 {.lps = 1, .type = types + 1},
                                 {.lps = 1, .type = &adder, .place = beyond}};
    static const char *const complaints[] = {"no LP type", "0 LPs", "no event handler",
                                             "lookahead nan", "places LP 0"};
    hpsk_simulation *sim;
    ck_assert_int_eq(hpsk_create(&models[_i], NULL, &sim), HPSK_INVALID);
    ck_assert_int_eq(hpsk_run(sim, 1), HPSK_INVALID);
    assert_contains(hpsk_error(sim), complaints[_i]);
    hpsk_destroy(sim);
}

static bool refuse_output(unsigned stream, const void *bytes, size_t size, void *data)
{
    (void)stream;
    (void)bytes;
    (void)size;
    (void)data;
    return false;
}

static void chatter(hpsk_lp *lp, void *state, const hpsk_event *e)
{
    (void)state;
    (void)e;
    hpsk_printf(lp, "x");
    hpsk_send(lp, hpsk_integer(lp, 4), 1, 0, NULL, 0);
}

TEST(refused_output_ends_an_endless_run)
{
    hpsk_simulation *sim;
    hpsk_lp_type type = {.event = chatter};
    hpsk_create(&(hpsk_model){.lps = 4, .type = &type},
                &(hpsk_settings){.threads = 2, .output = refuse_output}, &sim);
    inject(sim, 0, 0, 0, 0);
    ck_assert_int_eq(hpsk_run(sim, INFINITY), HPSK_FAILED);
    assert_contains(hpsk_error(sim), "output");
    hpsk_destroy(sim);
}

static void *interrupt_soon(void *sim)
{
    sleep_microseconds(5000);
    hpsk_interrupt(sim);
    return NULL;
}

/* If interrupted, it runs on afterwards, to `end` past that point. */
static run_result run_phold(hpsk_settings settings, double end, bool interrupted)
{
    phold p;
    hpsk_model model = phold_model(&p);
    p.lps = 200;
    p.lookahead = 0.05;
    p.state = 500;
    model.configure(&model, NULL);
    run_result result;
    hpsk_simulation *sim = run_begin(&model, settings, &result);
    if (interrupted) {
        pthread_t thread;
        pthread_create(&thread, NULL, interrupt_soon, sim);
        ck_assert_int_eq(hpsk_run(sim, INFINITY), HPSK_OK);
        pthread_join(thread, NULL);
        ck_assert_int_eq(hpsk_summarise(sim)->end_reason, HPSK_END_INTERRUPTED);
    }
    hpsk_run(sim, hpsk_summarise(sim)->time + end);
    run_end(sim, &result);
    result.summary.end_reason = HPSK_END_TIME;
    return result;
}

TESTS(an_interrupt_leaves_a_clean_cut, 21)
{
    hpsk_settings reference = {.sync = HPSK_SYNC_SEQUENTIAL};
    hpsk_settings settings = layout(_i);
    settings.balance = _i % 3 == 0 ? HPSK_BALANCE_RESTLESS : HPSK_BALANCE_ON;
    run_result actual = run_phold(_i == 20 ? reference : settings, _i % 2, true);
    run_result expected = run_phold(reference, actual.summary.time, false);
    assert_same(&expected, &actual, "interrupted run");
}

static void *run_apart(void *result)
{
    *(run_result *)result = run_phold((hpsk_settings){.threads = 2}, 30, false);
    return NULL;
}

/* More of them than there are zones. */
TEST(simulations_run_at_once_in_one_process)
{
    static run_result results[10];
    pthread_t threads[LENGTH(results)];
    for (int i = 0; i < LENGTH(results); i++)
        pthread_create(&threads[i], NULL, run_apart, &results[i]);
    run_result expected = run_phold((hpsk_settings){.sync = HPSK_SYNC_SEQUENTIAL}, 30, false);
    for (int i = 0; i < LENGTH(results); i++) {
        pthread_join(threads[i], NULL);
        assert_same(&expected, &results[i], "concurrent run");
    }
}
