/* How the governor finds the number of threads, on a made-up machine with 64 cores. */
#include "governors.h"

#define CORES 64

/* Seconds of one round: events of thread 0 alone, events that divide, and what meeting costs. */
typedef struct {
    double serial, parallel, meeting;
} round_times;

typedef struct {
    governor *governor;
    const decisions *decisions;
    unsigned moves;
    double created_lps; /* on thread 0 */
} rig;

static void rig_init_with(rig *r, unsigned working, governor_setup setup)
{
    setup.threads = CORES;
    *r = (rig){new_governor(setup)};
    r->decisions = governor_decisions(r->governor);
    work_with(r->governor, working);
}

static void rig_init(rig *r, unsigned working)
{
    rig_init_with(r, working, (governor_setup){.chooses_threads = true});
}

/* Not the governor's own law: here a meeting grows with the root of the number of threads. */
static double round_seconds(round_times t, unsigned threads)
{
    return t.serial + t.parallel / threads + t.meeting * sqrt(threads - 1);
}

static void review(rig *r, round_times t)
{
    unsigned threads = r->decisions->threads;
    double rounds = PERIOD / round_seconds(t, threads);
    effort efforts[CORES];
    for (unsigned i = 0; i < threads; i++) {
        double busy = rounds * (t.parallel / threads + (i == 0 ? t.serial : 0));
        efforts[i] = (effort){.seconds = {[COST_EVENTS] = busy, [COST_IDLE] = PERIOD - busy},
                              .counts = {[COUNT_EVENTS] = busy / EVENT}};
        if (r->decisions->speculate)
            efforts[i].counts[COUNT_SPECULATED] = efforts[i].counts[COUNT_FULL_WINDOWS] =
                busy / EVENT;
    }
    efforts[0].created_lps = r->created_lps;
    double events = rounds * (t.serial + t.parallel) / EVENT;
    governor_review(r->governor,
                    &(measurements){PERIOD, rounds, events, 1, events, efforts, false, INFINITY});
}

/* Returns the mean speed, as a share of the best number's. */
static double run(rig *r, round_times t, int periods)
{
    double shortest = INFINITY;
    for (unsigned threads = 1; threads <= CORES; threads++)
        shortest = MIN(shortest, round_seconds(t, threads));
    double sum = 0;
    for (int i = 0; i < periods; i++) {
        sum += shortest / round_seconds(t, r->decisions->threads);
        review(r, t);
        if (r->decisions->move == MOVE_NOTHING)
            continue;
        r->moves++;
        governor_moved(r->governor, &(move_report){3e-4});
    }
    return sum / periods;
}

/* The best numbers are 64, about 34, 7 and 1, and about 22 beside a large serial part. */
TESTS(a_short_run_comes_near_the_best_number_from_either_end, 10)
{
    static const round_times cases[] = {
        {0, 1e-2, 1e-6}, {0, 1e-4, 1e-6}, {0, 1e-5, 1e-6}, {0, 1e-6, 1e-6}, {5e-5, 5e-5, 1e-6}};
    rig r;
    rig_init(&r, _i % 2 ? CORES : 2);
    run(&r, cases[_i / 2], 100);
    ck_assert_double_gt(run(&r, cases[_i / 2], 200), 0.85);
}

TEST(threads_come_back_in_a_few_steps_when_the_model_grows)
{
    rig r;
    rig_init(&r, CORES);
    run(&r, (round_times){0, 1e-5, 1e-6}, 200);
    ck_assert_uint_lt(r.decisions->threads, 16);
    r.moves = 0;
    run(&r, (round_times){0, 1e-2, 1e-6}, 40);
    ck_assert_uint_eq(r.decisions->threads, CORES);
    ck_assert_uint_le(r.moves, 2);
}

TEST(threads_that_only_wait_for_a_busy_one_are_not_worth_a_move)
{
    rig r;
    rig_init(&r, CORES);
    run(&r, (round_times){1e-4, 2e-5, 1e-7}, 300);
    ck_assert_uint_eq(r.moves, 0);
}

TESTS(threads_beyond_the_initial_lps_are_parked_at_once_unless_they_have_events, 2)
{
    rig r;
    rig_init_with(&r, CORES, (governor_setup){.chooses_threads = true, .spare_threads = CORES - 3});
    review(&r, (round_times){1e-4, _i ? 1e-2 : 0, 1e-6});
    ck_assert_int_eq(r.decisions->move, _i ? MOVE_NOTHING : MOVE_PARK);
    ck_assert_uint_eq(r.decisions->threads, _i ? CORES : 3);
    if (_i)
        return;
    /* Nothing moved, so it says nothing of what a move costs. */
    double cost = costs_of_migration(governor_costs(r.governor));
    governor_moved(r.governor, &(move_report){1e-9});
    ck_assert_double_eq(costs_of_migration(governor_costs(r.governor)), cost);
}

TEST(no_more_threads_are_tried_than_there_are_lps)
{
    rig r;
    round_times coarse = {0, 1e-2, 1e-6};
    rig_init_with(&r, 4, (governor_setup){.chooses_threads = true, .spare_threads = CORES - 4});
    run(&r, coarse, 200);
    ck_assert_uint_eq(r.moves, 0);
    r.created_lps = 20;
    run(&r, coarse, 200);
    ck_assert_uint_eq(r.decisions->threads, 24);
}

TEST(a_woken_thread_gets_the_window_of_one_that_worked)
{
    rig r;
    rig_init_with(&r, 8, (governor_setup){.chooses_threads = true, .speculates = true});
    size_t first = governor_allowance(r.governor, CORES - 1)->window;
    for (int i = 0; i < 40 && r.decisions->move == MOVE_NOTHING; i++)
        review(&r, (round_times){0, 1e-2, 1e-6});
    ck_assert_uint_eq(r.decisions->threads, CORES);
    size_t grown = governor_allowance(r.governor, 0)->window;
    ck_assert_uint_gt(grown, first);
    for (unsigned i = 0; i < CORES; i++)
        ck_assert_uint_eq(governor_allowance(r.governor, i)->window, grown);
}

/* One thread runs some 2,000 events in a period, and can keep the samples of two periods. */
TEST(a_survey_does_not_wait_for_samples_from_idle_threads)
{
    rig r;
    round_times uneven = {2e-6, 1e-8, 1e-6};
    rig_init_with(&r, CORES, (governor_setup){.places = true});
    for (int i = 0; i < 1000 && r.decisions->survey_stride == 0; i++)
        review(&r, uneven);
    for (int i = 0; i < 6; i++)
        review(&r, uneven);
    ck_assert_int_eq(r.decisions->move, MOVE_PLACE);
}
