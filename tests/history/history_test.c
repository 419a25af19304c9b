/* Edits against full runs, seeks against paused runs, and playback. */
#include "harness.h"
#include "kernel/random.h"
#include "random_model.h"

#include <stdio.h>
#include <unistd.h>

#define EDITS 5
#define END 16

static char path[64];
static char cache_path[80];

static void remove_files(void)
{
    unlink(path);
    unlink(cache_path);
}

static hpsk_history *reopen(const hpsk_model *model, hpsk_settings settings, run_result *result)
{
    hpsk_history *history;
    settings = capturing(settings, result);
    hpsk_history_open(model, &settings, path, &history);
    ck_assert_str_eq(hpsk_error(hpsk_history_simulation(history)), "");
    return history;
}

static hpsk_history *open_new(const hpsk_model *model, hpsk_settings settings, run_result *result)
{
    (void)snprintf(path, sizeof path, "/tmp/hpsk-test-%d.history", (int)getpid());
    (void)snprintf(cache_path, sizeof cache_path, "%s-state", path);
    remove_files();
    return reopen(model, settings, result);
}

static void finish(hpsk_history *history, run_result *result)
{
    result->status = hpsk_history_finish(history);
    run_collect(hpsk_history_simulation(history), result);
    hpsk_history_close(history);
}

static hpsk_simulation *begin_full_run(const hpsk_model *model, const hpsk_message *edits,
                                       int count, run_result *result)
{
    hpsk_simulation *sim = run_begin(model, (hpsk_settings){.sync = HPSK_SYNC_SEQUENTIAL}, result);
    for (int i = 0; i < count; i++)
        ck_assert_int_eq(hpsk_inject(sim, &edits[i]), HPSK_OK);
    return sim;
}

static run_result full_run(const hpsk_model *model, const hpsk_message *edits, int count,
                           double end)
{
    run_result result;
    hpsk_simulation *sim = begin_full_run(model, edits, count, &result);
    hpsk_run(sim, end);
    run_end(sim, &result);
    return result;
}

static hpsk_model endless(random_model *parameters, uint64_t number)
{
    hpsk_model model = random_model_make(parameters, number, 0);
    parameters->endless = true;
    parameters->many = number % 4 == 2;
    model.configure(&model, NULL);
    return model;
}

/* The history grows between the edits, some of which lie in its future, and is sometimes reopened.
 * The last models create LPs near a home. */
SEEDED_TESTS(random_edits_equal_full_runs, 32)
{
    random_model parameters;
    hpsk_model model = endless(&parameters, 700 + (uint64_t)_i);
    parameters.near = _i >= 24;
    model.configure(&model, NULL);
    random_stream dice = random_seeded(1, (uint64_t)_i);
    hpsk_settings settings = layout(_i);
    settings.balance = _i % 3 == 0 ? HPSK_BALANCE_RESTLESS : HPSK_BALANCE_ON;
    hpsk_message edits[EDITS];
    run_result actual;
    hpsk_history *history = open_new(&model, settings, &actual);
    for (int i = 0; i < EDITS; i++) {
        ck_assert_int_eq(hpsk_history_run(history, END * (i + 1.0) / (EDITS + 1)), HPSK_OK);
        if (random_next(&dice) % 3 == 0) {
            hpsk_history_close(history);
            if (i % 2)
                unlink(cache_path);
            history = reopen(&model, layout(_i + i), &actual);
        }
        double time = (double)(random_next(&dice) % (uint64_t)(12 * i + 16)) / 4;
        edits[i] = (hpsk_message){random_next(&dice) % model.lps, time, .kind = RANDOM_POKE,
                                  .data = "ab", .size = (size_t)i % 3};
        ck_assert_int_eq(hpsk_history_edit(history, &edits[i], NULL), HPSK_OK);
    }
    ck_assert_int_eq(hpsk_history_run(history, END), HPSK_OK);
    finish(history, &actual);
    run_result expected = full_run(&model, edits, EDITS, END);
    assert_same(&expected, &actual, "edited history");
    ck_assert_uint_eq(actual.summary.output_bytes, expected.summary.output_bytes);
    remove_files();
}

TESTS(seeking_finds_the_state_of_a_paused_run, 6)
{
    static const double times[] = {7.5, 0, 3, 3.25, 12, END, 1};
    random_model parameters;
    hpsk_model model = endless(&parameters, 800 + (uint64_t)_i);
    hpsk_message edit = {0, 2, .kind = RANDOM_POKE};
    run_result unused;
    hpsk_history *history = open_new(&model, (hpsk_settings){.threads = 2}, &unused);
    hpsk_history_run(history, END);
    hpsk_history_edit(history, &edit, NULL);
    const void *state;
    for (int i = 0; i < LENGTH(times); i++) {
        hpsk_simulation *paused = begin_full_run(&model, &edit, 1, &unused);
        hpsk_run(paused, times[i]);
        for (hpsk_id id = 0; id < model.lps; id++) {
            ck_assert_int_eq(hpsk_history_seek(history, id, times[i], &state), HPSK_OK);
            ck_assert_mem_eq(state, hpsk_state(paused, id),
                             16); /* the hash of all that it has seen */
        }
        hpsk_destroy(paused);
    }
    ck_assert_int_eq(hpsk_history_seek(history, 0, END + 1, &state), HPSK_INVALID);
    ck_assert_int_eq(hpsk_history_seek(history, model.lps, 1, &state), HPSK_INVALID);
    hpsk_history_close(history);
    remove_files();
}

enum { TICK, NEWS, QUIET, LOUD, FATAL, HALT };

static void start(hpsk_lp *lp, void *state)
{
    (void)state;
    hpsk_send(lp, hpsk_self(lp), 1, TICK, NULL, 0);
}

/* Each LP tells the next two its number at each tick. A quiet edit only shifts its send counts. */
static void gossip(hpsk_lp *lp, void *state, const hpsk_event *e)
{
    int *number = state;
    for (hpsk_id next = 1; e->kind == TICK && next <= 2; next++)
        hpsk_send(lp, (hpsk_self(lp) + next) % 10, 1, NEWS, number, sizeof *number);
    if (e->kind == TICK)
        start(lp, state);
    if (e->kind == NEWS)
        hpsk_printf(lp, "%d hears %d\n", (int)hpsk_self(lp), *(const int *)e->data);
    if (e->kind == QUIET)
        hpsk_send(lp, hpsk_self(lp), 1e9, TICK, NULL, 0);
    *number += e->kind == LOUD;
    if (e->kind == FATAL)
        hpsk_fail(lp, "fatal");
    if (e->kind == HALT)
        hpsk_stop(lp);
}

static const hpsk_lp_type gossiper = {
    .state_size = sizeof(int), .lookahead = 1, .init = start, .event = gossip};
static const hpsk_model village = {.name = "it's a 'village'; --", .lps = 10, .type = &gossiper};

TEST(only_lps_whose_inputs_differ_run_again)
{
    hpsk_message edits[] = {{3, 2.5, .kind = QUIET}, {3, 4.5, .kind = QUIET}, {4, 3, .kind = LOUD}};
    static const uint64_t reach[] = {1, 1, 3};
    run_result actual;
    hpsk_history *history = open_new(&village, (hpsk_settings){.threads = 3}, &actual);
    hpsk_history_run(history, 9);
    for (int i = 0; i < LENGTH(edits); i++) {
        uint64_t rerun;
        ck_assert_int_eq(hpsk_history_edit(history, &edits[i], &rerun), HPSK_OK);
        ck_assert_uint_eq(rerun, reach[i]);
    }
    for (int kind = FATAL; kind <= HALT; kind++)
        ck_assert_int_eq(hpsk_history_edit(history, &(hpsk_message){1, 1, .kind = kind}, NULL),
                         HPSK_INVALID);
    hpsk_history_run(history, 12);
    finish(history, &actual);
    run_result expected = full_run(&village, edits, LENGTH(edits), 12);
    assert_same(&expected, &actual, "village");
    remove_files();
}

typedef struct {
    int frames;
    double began;
} viewer;

static bool watch(hpsk_history *history, double time, void *data)
{
    viewer *v = data;
    ck_assert_double_eq(time, v->frames++);
    ck_assert_double_ge(wall_seconds() - v->began, time / 100);
    ck_assert_double_le(hpsk_history_end(history), time + 5);
    if (time == 6)
        hpsk_history_edit(history, &(hpsk_message){4, 3, .kind = LOUD}, NULL);
    const void *state;
    ck_assert_int_eq(hpsk_history_seek(history, 4, time, &state), HPSK_OK);
    ck_assert_int_eq(*(const int *)state, time >= 6);
    return true;
}

TEST(playback_keeps_to_the_clock_and_takes_edits)
{
    run_result actual;
    hpsk_history *history = open_new(&village, (hpsk_settings){.threads = 2}, &actual);
    viewer v = {.began = wall_seconds()};
    hpsk_playback playback = {
        .to = 20, .speed = 100, .step = 1, .ahead = 5, .frame = watch, .data = &v};
    ck_assert_int_eq(hpsk_history_play(history, &playback), HPSK_OK);
    ck_assert_int_eq(v.frames, 21);
    finish(history, &actual);
    run_result expected = full_run(&village, &(hpsk_message){4, 3, .kind = LOUD}, 1, 20);
    assert_same(&expected, &actual, "playback");
    remove_files();
}

TEST(a_history_has_one_writer)
{
    run_result unused;
    hpsk_history *first = open_new(&village, (hpsk_settings){0}, &unused);
    hpsk_history *second;
    ck_assert_int_eq(hpsk_history_open(&village, NULL, path, &second), HPSK_INVALID);
    assert_contains(hpsk_error(hpsk_history_simulation(second)), "another run is using it");
    ck_assert_int_eq(hpsk_history_run(second, 1), HPSK_INVALID);
    hpsk_history_close(second);
    hpsk_history_close(first);
    remove_files();
}
