/* How the governor finds the number of threads, on a made-up machine with 64 cores. */
#include "harness.h"
#include "thread_kernel/tuning/costs.h"
#include "thread_kernel/tuning/governor.h"

#define CORES 64
#define PERIOD 1e-3
#define EVENT 100e-9

/* Seconds of one round: events of thread 0 alone, events that divide, and what meeting costs. */
typedef struct {
    double serial, parallel, meeting;
} round_times;

typedef struct {
    governor governor;
    governed_thread threads[CORES];
    unsigned moves;
    double created_lps; /* on thread 0 */
} rig;

static void rig_init(rig *r, unsigned working, bool places)
{
    mandate terms = {CORES, false, !places, places, .groups = 4096, .entries = 4096};
    governor_init(&r->governor, terms, r->threads);
    r->governor.decisions.threads = working;
    r->moves = 0;
    r->created_lps = 0;
}

/* Not the governor's own law: here a meeting grows with the root of the number of threads. */
static double round_seconds(round_times t, unsigned threads)
{
    return t.serial + t.parallel / threads + t.meeting * sqrt(threads - 1);
}

static void review(rig *r, round_times t)
{
    unsigned threads = r->governor.decisions.threads;
    double rounds = PERIOD / round_seconds(t, threads);
    effort efforts[CORES];
    for (unsigned i = 0; i < threads; i++) {
        double busy = rounds * (t.parallel / threads + (i == 0 ? t.serial : 0));
        efforts[i] = (effort){.seconds = {[COST_EVENTS] = busy, [COST_IDLE] = PERIOD - busy},
                              .counts = {[COUNT_EVENTS] = busy / EVENT}};
    }
    efforts[0].created_lps = r->created_lps;
    double events = rounds * (t.serial + t.parallel) / EVENT;
    governor_review(&r->governor,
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
        sum += shortest / round_seconds(t, r->governor.decisions.threads);
        review(r, t);
        if (r->governor.decisions.move == MOVE_NOTHING)
            continue;
        r->moves++;
        governor_moved(&r->governor, 3e-4, 0);
    }
    return sum / periods;
}

/* The best numbers are 64, about 34, 7 and 1, and about 22 beside a large serial part. */
TESTS(a_short_run_comes_near_the_best_number_from_either_end, 10)
{
    static const round_times cases[] = {
        {0, 1e-2, 1e-6}, {0, 1e-4, 1e-6}, {0, 1e-5, 1e-6}, {0, 1e-6, 1e-6}, {5e-5, 5e-5, 1e-6}};
    rig r;
    rig_init(&r, _i % 2 ? CORES : 2, false);
    run(&r, cases[_i / 2], 100);
    ck_assert_double_gt(run(&r, cases[_i / 2], 200), 0.85);
}

TEST(threads_come_back_in_a_few_steps_when_the_model_grows)
{
    rig r;
    rig_init(&r, CORES, false);
    run(&r, (round_times){0, 1e-5, 1e-6}, 200);
    ck_assert_uint_lt(r.governor.decisions.threads, 16);
    r.moves = 0;
    run(&r, (round_times){0, 1e-2, 1e-6}, 40);
    ck_assert_uint_eq(r.governor.decisions.threads, CORES);
    ck_assert_uint_le(r.moves, 2);
}

TEST(threads_that_only_wait_for_a_busy_one_are_not_worth_a_move)
{
    rig r;
    rig_init(&r, CORES, false);
    run(&r, (round_times){1e-4, 2e-5, 1e-7}, 300);
    ck_assert_uint_eq(r.moves, 0);
}

TESTS(threads_beyond_the_initial_lps_are_parked_at_once_unless_they_have_events, 2)
{
    rig r;
    rig_init(&r, CORES, false);
    r.governor.mandate.spare_threads = CORES - 3;
    review(&r, (round_times){1e-4, _i ? 1e-2 : 0, 1e-6});
    ck_assert_int_eq(r.governor.decisions.move, _i ? MOVE_NOTHING : MOVE_PARK);
    ck_assert_uint_eq(r.governor.decisions.threads, _i ? CORES : 3);
    if (_i)
        return;
    /* Nothing moved, so it says nothing of what a move costs. */
    double cost = costs_of_migration(&r.governor);
    governor_moved(&r.governor, 1e-9, 0);
    ck_assert_double_eq(costs_of_migration(&r.governor), cost);
}

TEST(no_more_threads_are_tried_than_there_are_lps)
{
    rig r;
    round_times coarse = {0, 1e-2, 1e-6};
    rig_init(&r, 4, false);
    r.governor.mandate.spare_threads = CORES - 4;
    run(&r, coarse, 200);
    ck_assert_uint_eq(r.moves, 0);
    r.created_lps = 20;
    run(&r, coarse, 200);
    ck_assert_uint_eq(r.governor.decisions.threads, 24);
}

TEST(a_woken_thread_gets_the_window_of_one_that_worked)
{
    rig r;
    rig_init(&r, 8, false);
    for (int i = 0; i < CORES; i++)
        r.threads[i].allowance.window = i < 8 ? 1000 : 4;
    run(&r, (round_times){0, 1e-2, 1e-6}, 40);
    ck_assert_uint_eq(r.governor.decisions.threads, CORES);
    for (int i = 0; i < CORES; i++)
        ck_assert_uint_eq(r.threads[i].allowance.window, 1000);
}

/* One thread runs some 2,000 events in a period, and can keep the samples of two periods. */
TEST(a_survey_does_not_wait_for_samples_from_idle_threads)
{
    rig r;
    round_times uneven = {2e-6, 1e-8, 1e-6};
    rig_init(&r, CORES, true);
    for (int i = 0; i < 1000 && r.governor.stage != GOVERNOR_SURVEYING; i++)
        review(&r, uneven);
    for (int i = 0; i < 6; i++)
        review(&r, uneven);
    ck_assert_int_eq(r.governor.decisions.move, MOVE_PLACE);
}
