/* The governor, on made-up machines and models: no thread runs, and no clock is read. */
#include "governors.h"
#include "kernel/random.h"

#define ROUND 1e-6
#define IMAGE_BYTE 3e-9

typedef struct {
    double alone, conservative, speculating; /* millions of events a second */
    double skew;                             /* how much less thread 1 has to do */
    double best_window;                      /* where waste and waiting are equal; 0 for no waste */
    unsigned cold_periods;                   /* two threads need so many to reach their speed */
    double pending, density, noise;
    double images;      /* seconds that two threads need for the first ones */
    double events_left; /* in the run */
} workload;

typedef struct {
    governor *governor;
    const decisions *decisions;
    random_stream dice;
    unsigned periods_since_move, moves, moves_back;
    bool placed;
    double imaging; /* seconds so far */
} rig;

static void rig_init_with(rig *r, governor_setup setup)
{
    *r = (rig){new_governor(setup), .dice = random_seeded(1, 2), .periods_since_move = 1000};
    r->decisions = governor_decisions(r->governor);
}

static void rig_init(rig *r, bool speculates)
{
    rig_init_with(r, (governor_setup){2, .chooses_mode = true, .chooses_threads = true,
                                      .places = true, .speculates = speculates});
}

static effort effort_of(const rig *r, const workload *w, unsigned thread, double events)
{
    const decisions *d = r->decisions;
    double skew = r->placed || d->threads == 1 ? 0 : thread ? -w->skew : w->skew;
    events *= (1 + skew) / d->threads;
    effort e = {.pending = w->pending / d->threads};
    e.seconds[COST_EVENTS] = MIN(events * EVENT, 0.9 * PERIOD);
    e.seconds[COST_ROUNDS] = 0.01 * PERIOD;
    e.counts[COUNT_EVENTS] = events;
    if (d->speculate && d->threads > 1) {
        e.counts[COUNT_SPECULATED] = events;
        e.counts[COUNT_FULL_WINDOWS] = 1;
        e.seconds[COST_COMMITTING] = 0.04 * PERIOD;
    }
    if (d->speculate && w->best_window > 0) {
        double width = (double)governor_allowance(r->governor, thread)->window / w->best_window;
        e.seconds[COST_UNDOING] = 0.01 * PERIOD * width;
        e.seconds[COST_ROUNDS] = 0.02 * PERIOD / width;
        e.seconds[COST_COMMITTING] = 0;
        return e;
    }
    e.seconds[COST_IDLE] = PERIOD - effort_seconds(&e);
    return e;
}

/* Such a period has time for few events. Returns their share of the usual number. */
static double take_first_images(rig *r, const workload *w, effort *efforts)
{
    const decisions *d = r->decisions;
    double share = d->speculate && d->threads > 1 && r->imaging < w->images ? 0.1 : 1;
    r->imaging += (1 - share) * PERIOD;
    for (effort *e = efforts; e < efforts + d->threads; e++) {
        for (int kind = 0; kind < COST_KINDS; kind++)
            e->seconds[kind] *= share;
        for (int kind = 0; kind < COUNT_KINDS; kind++)
            e->counts[kind] *= share;
        e->seconds[COST_FIRST_SAVING] = (1 - share) * PERIOD;
        e->counts[COUNT_IMAGE_BYTES] = (1 - share) * PERIOD / IMAGE_BYTE;
        e->state_bytes = 2 * w->images / IMAGE_BYTE / d->threads;
    }
    return share;
}

/* Returns the mean rate, with the time that moves take. */
static double run(rig *r, workload w, int periods)
{
    const decisions *d = r->decisions;
    double committed = 0;
    double seconds = 0;
    for (int i = 0; i < periods; i++) {
        double rate = d->threads == 1 ? w.alone : d->speculate ? w.speculating : w.conservative;
        r->periods_since_move += d->threads > 1;
        if (d->threads > 1)
            rate *= MIN(r->periods_since_move / (w.cold_periods + 1.0), 1) /
                    (r->placed ? 1 : 1 + w.skew);
        rate *= 1 + w.noise * (2 * unit_interval(random_next(&r->dice)) - 1);
        double events = rate * 1e6 * PERIOD;
        effort efforts[] = {effort_of(r, &w, 0, events), effort_of(r, &w, 1, events)};
        double rounds = efforts[0].seconds[COST_ROUNDS] / ROUND;
        events *= take_first_images(r, &w, efforts);
        governor_review(r->governor,
                        &(measurements){PERIOD, rounds, events, events / (w.density + 1),
                                        events / 2, efforts, false,
                                        MAX(w.events_left - committed, 0) / (w.density + 1)});
        committed += events;
        seconds += PERIOD;
        if (d->move == MOVE_NOTHING)
            continue;
        move_report report = {.seconds = 1e-4 + w.pending * 10e-9};
        if (d->move == MOVE_PLACE) {
            report.declined = r->placed || w.skew == 0;
            report.promised = report.declined ? 0 : w.skew / (1 + w.skew);
            r->placed |= !report.declined;
        }
        r->periods_since_move = 0;
        r->moves++;
        r->moves_back += d->move == MOVE_BACK;
        seconds += report.seconds;
        governor_moved(r->governor, &report);
    }
    return committed / seconds / 1e6;
}

TESTS(it_finds_the_fastest_way_from_either_start, 16)
{
    static const workload cases[] = {{10, 17, 14}, {10, 11, 16}, {10, 1, 6}, {10, 1, 15}};
    workload w = cases[_i % 4];
    w.noise = _i / 8 ? 0.25 : 0.01;
    rig r;
    rig_init(&r, _i / 4 % 2);
    double best = MAX(w.alone, MAX(w.conservative, w.speculating));
    ck_assert_double_gt(run(&r, w, 300), 0.9 * best);
    ck_assert_double_gt(run(&r, w, 3000), 0.97 * best);
}

/* From either start, and whether one thread or two are next best. */
TESTS(first_images_are_taken_only_if_the_rest_of_the_run_repays_them, 12)
{
    static const double lengths[] = {3e6, 1e9, INFINITY};
    workload w = {10, _i % 2 ? 1 : 11, 16, .images = 0.3, .events_left = lengths[_i / 4]};
    rig r;
    rig_init(&r, _i / 2 % 2);
    double rate = run(&r, w, 250);
    if (_i < 4) {
        ck_assert_double_lt(r.imaging, 10 * PERIOD);
        ck_assert_double_gt(rate, 0.9 * MAX(w.alone, w.conservative));
    } else {
        ck_assert_double_gt(r.imaging, 0.15);
        run(&r, w, 500);
        ck_assert_double_gt(run(&r, w, 2000), 0.95 * w.speculating);
    }
}

/* Speculation could at best save a little more than the images cost, and in fact saves nothing. */
TEST(first_images_are_not_taken_for_a_gain_that_would_only_just_repay_them)
{
    rig r;
    rig_init_with(&r, (governor_setup){2, .chooses_mode = true, .places = true});
    run(&r, (workload){10, 14, 14, .images = 0.2, .events_left = 14e6}, 1000);
    ck_assert_double_lt(r.imaging, 10 * PERIOD);
}

TEST(first_images_are_taken_in_the_end_if_the_run_outlasts_its_forecast)
{
    rig r;
    rig_init(&r, true);
    workload w = {10, 1, 16, .images = 0.1};
    run(&r, w, 5000);
    ck_assert_double_gt(run(&r, w, 2000), 0.95 * w.speculating);
}

TEST(it_comes_back_promptly_when_the_model_changes)
{
    rig r;
    rig_init(&r, true);
    run(&r, (workload){10, 0.2, 1, .pending = 100}, 5000);
    ck_assert_double_gt(run(&r, (workload){10, 2, 18, .pending = 5000}, 100), 0.9 * 18);
    ck_assert_double_gt(run(&r, (workload){10, 0.2, 1, .pending = 100}, 100), 0.85 * 10);
}

TEST(it_comes_back_in_the_end_even_if_no_measurement_changes)
{
    rig r;
    rig_init(&r, true);
    run(&r, (workload){10, 5, 5}, 5000);
    ck_assert_double_gt(run(&r, (workload){10, 18, 18}, 3000), 0.9 * 18);
}

TEST(the_swings_of_a_short_queue_are_no_change_of_the_model)
{
    rig steady;
    rig swinging;
    rig_init(&steady, true);
    rig_init(&swinging, true);
    for (int i = 0; i < 100; i++) {
        run(&steady, (workload){10, 1, 8, .pending = 50}, 10);
        run(&swinging, (workload){10, 1, 8, .pending = i % 2 ? 20 : 80}, 10);
    }
    ck_assert_uint_le(swinging.moves, steady.moves + 2);
}

TEST(a_trial_waits_for_cold_caches)
{
    rig r;
    rig_init(&r, true);
    run(&r, (workload){10, 1, 2}, 100);
    run(&r, (workload){10, 1, 15, .cold_periods = 6, .density = 9}, 100);
    ck_assert_uint_eq(r.decisions->threads, 2);
}

/* One thread is fastest, so it goes on to try two. */
static void run_into_a_trial_of_two_threads(rig *r, workload w)
{
    rig_init(r, true);
    run(r, w, 100);
    while (r->decisions->threads == 2)
        run(r, w, 1);
    for (int i = 0; i < 10000 && r->decisions->threads == 1; i++)
        run(r, w, 1);
    ck_assert_uint_eq(r->decisions->threads, 2);
}

TEST(a_trial_that_loses_puts_the_lps_back)
{
    rig r;
    workload w = {10, 1, 2};
    run_into_a_trial_of_two_threads(&r, w);
    r.moves_back = 0;
    for (int i = 0; i < 100 && r.decisions->threads == 2; i++)
        run(&r, w, 1);
    ck_assert_uint_eq(r.decisions->threads, 1);
    ck_assert_uint_eq(r.moves_back, 1);
}

TEST(a_trial_passes_over_periods_that_touch_new_memory_but_not_for_ever)
{
    rig r;
    workload w = {10, 1, 2};
    run_into_a_trial_of_two_threads(&r, w);
    effort e = effort_of(&r, &w, 0, 100);
    e.counts[COUNT_FAULTING] = PERIOD / 2;
    int periods = 0;
    for (; periods < 100 && r.decisions->threads == 2; periods++)
        governor_review(r.governor, &(measurements){PERIOD, 10, 100, 1, 50, (effort[]){e, e}});
    ck_assert_int_ge(periods, 16);
    ck_assert_int_lt(periods, 100);
}

TESTS(an_uneven_load_is_placed_anew_only_if_that_pays, 2)
{
    rig r;
    rig_init(&r, false);
    run(&r, (workload){10, 18, 17, .skew = 0.3, .pending = _i ? 1e8 : 1e4}, 200);
    ck_assert_int_eq(r.placed, !_i);
    ck_assert_int_eq(r.moves > 0, !_i);
}

TESTS(the_window_settles_where_waste_and_waiting_are_equal, 2)
{
    rig r;
    rig_init_with(&r, (governor_setup){2, .places = true, .speculates = true});
    double best = _i ? 2000 : 30;
    run(&r, (workload){10, 1, 17, .best_window = best}, 20);
    ck_assert_double_eq_tol((double)governor_allowance(r.governor, 1)->window, best, best / 10);
}

TEST(images_are_rarer_when_they_cost_more_or_rollbacks_are_fewer)
{
    double factors[3];
    for (int i = 0; i < 3; i++) {
        rig r;
        rig_init(&r, true);
        effort e = {.seconds = {[COST_EVENTS] = PERIOD / 2, [COST_SAVING] = i == 1 ? 4e-4 : 1e-4},
                    .counts = {5000, 5000, 100, i == 2 ? 10 : 50, [COUNT_IMAGE_BYTES] = 1e6}};
        governor_review(r.governor, &(measurements){PERIOD, 10, 9800, 1, 0, (effort[]){e, e}});
        factors[i] = governor_allowance(r.governor, 0)->interval_factor;
    }
    ck_assert_double_eq_tol(factors[1] / factors[0], 4, 0.01);
    ck_assert_double_eq_tol(factors[2] / factors[0], 5, 0.3);
}

TEST(another_rank_follows_the_first)
{
    rig r;
    rig_init_with(&r, (governor_setup){2, .places = true});
    governor_follow(r.governor, true, 1);
    ck_assert_int_eq(r.decisions->move, MOVE_RESIZE);
    ck_assert_double_eq_tol(run(&r, (workload){10, 18, 18}, 500), 10, 0.01);
    ck_assert(r.decisions->speculate);
}

/* Returns the fewest of 64 threads that it tries, when each does useful work for this share. */
static unsigned fewest_tried(double useful)
{
    governor *g = new_governor((governor_setup){64, .chooses_threads = true});
    effort efforts[64];
    for (unsigned i = 0; i < 64; i++)
        efforts[i] = (effort){
            .seconds = {[COST_EVENTS] = useful * PERIOD, [COST_IDLE] = (1 - useful) * PERIOD},
            .counts = {[COUNT_EVENTS] = useful * PERIOD / EVENT}};
    double events = 64 * useful * PERIOD / EVENT;
    for (int i = 0; i < 1000 && governor_decisions(g)->move == MOVE_NOTHING; i++)
        governor_review(g, &(measurements){PERIOD, 10, events, 1, events, efforts});
    return governor_decisions(g)->threads;
}

TEST(of_many_threads_it_keeps_those_that_pay_and_drops_the_rest_in_one_step)
{
    ck_assert_uint_eq(fewest_tried(0.7), 64);
    ck_assert_uint_gt(fewest_tried(0.02), 2);
    ck_assert_uint_le(fewest_tried(0.02), 8);
}

typedef struct {
    governor *governor;
    const decisions *decisions;
    effort efforts[64];
} many;

static void many_init(many *m, governor_setup setup, effort each)
{
    setup.threads = 64;
    m->governor = new_governor(setup);
    m->decisions = governor_decisions(m->governor);
    for (int i = 0; i < 64; i++)
        m->efforts[i] = each;
}

static void many_review(many *m, double committed, double time_left)
{
    governor_review(m->governor, &(measurements){PERIOD, 10, committed, 1, committed, m->efforts,
                                                 false, time_left});
}

TEST(a_crossing_is_priced_where_most_of_them_arrive)
{
    static many m;
    effort idle = {.seconds = {[COST_MAIL] = 0.05 * PERIOD,
                               [COST_ROUNDS] = 0.1 * PERIOD,
                               [COST_IDLE] = 0.85 * PERIOD},
                   .counts = {[COUNT_EVENTS] = 50, [COUNT_CROSSINGS] = 50}};
    many_init(&m, (governor_setup){0}, idle);
    m.efforts[9] = (effort){.seconds = {[COST_EVENTS] = 0.8 * PERIOD,
                                        [COST_MAIL] = 0.1 * PERIOD,
                                        [COST_ROUNDS] = 0.1 * PERIOD},
                            .counts = {[COUNT_EVENTS] = 8000, [COUNT_CROSSINGS] = 5000}};
    for (int i = 0; i < 10; i++)
        many_review(&m, 11150, 0);
    ck_assert_double_eq_tol(costs_of_crossing(governor_costs(m.governor)), 2 * 0.1 * PERIOD / 5000,
                            1e-9);
}

TESTS(periods_in_which_one_of_many_threads_stalls_do_not_lose_a_trial, 2)
{
    static many m;
    many_init(&m, (governor_setup){.chooses_threads = true},
              (effort){.seconds = {[COST_EVENTS] = PERIOD}, .counts = {[COUNT_EVENTS] = 1e4}});
    work_with(m.governor, 32);
    for (int i = 0; i < 100 && m.decisions->move == MOVE_NOTHING; i++)
        many_review(&m, 32e4, INFINITY);
    ck_assert_uint_gt(m.decisions->threads, 32);
    governor_moved(m.governor, &(move_report){1e-4});
    m.efforts[9].counts[COUNT_FAULTING] = _i ? PERIOD / 2 : 0;
    for (int i = 0; i < 8; i++)
        many_review(&m, 1e4, INFINITY);
    ck_assert_int_eq(m.decisions->move, _i ? MOVE_NOTHING : MOVE_BACK);
}

/* In each period a different thread is the slowest, and the others wait for it. */
TEST(the_window_grows_when_threads_wait_by_turns)
{
    static many m;
    effort waiting = {.seconds = {[COST_EVENTS] = 0.68 * PERIOD,
                                  [COST_UNDOING] = 0.02 * PERIOD,
                                  [COST_IDLE] = 0.3 * PERIOD},
                      .counts = {5000, 5000, [COUNT_FULL_WINDOWS] = 1}};
    many_init(&m, (governor_setup){.speculates = true}, waiting);
    size_t first = governor_allowance(m.governor, 63)->window;
    for (int i = 0; i < 30; i++) {
        m.efforts[i].seconds[COST_IDLE] = 0;
        many_review(&m, 64 * 5000, 0);
        m.efforts[i] = waiting;
    }
    ck_assert_uint_gt(governor_allowance(m.governor, 63)->window, first);
}

TESTS(the_window_passes_its_usual_limit_only_to_cover_a_network, 2)
{
    static many m;
    many_init(&m, (governor_setup){.speculates = true, .network_seconds = _i * PERIOD},
              (effort){.seconds = {[COST_EVENTS] = PERIOD / 2, [COST_IDLE] = PERIOD / 2},
                       .counts = {5000, 5000, [COUNT_FULL_WINDOWS] = 1}});
    for (int i = 0; i < 100; i++)
        many_review(&m, 64 * 5000, 0);
    ck_assert_uint_eq(governor_allowance(m.governor, 0)->window, _i ? 3 * 10000 : LARGEST_WINDOW);
}

TESTS(nothing_is_tried_that_the_rest_of_the_run_could_not_repay, 2)
{
    static many m;
    effort idle = {.seconds = {[COST_EVENTS] = 0.02 * PERIOD, [COST_IDLE] = 0.98 * PERIOD},
                   .counts = {[COUNT_EVENTS] = 200},
                   .pending = 1e4};
    many_init(&m, (governor_setup){.chooses_threads = true}, idle);
    for (int i = 0; i < 50; i++)
        many_review(&m, 64 * 200, _i ? 1000 : 5);
    ck_assert_int_eq(m.decisions->move, _i ? MOVE_RESIZE : MOVE_NOTHING);
}

/* Returns the periods from a trial of more threads, which wins by this factor, to the next. The
 * threads seem to wait for half of their time, so that nothing but the win speaks for more. */
static int periods_between_trials_of_more(double factor)
{
    static many m;
    many_init(&m, (governor_setup){.chooses_threads = true},
              (effort){.seconds = {[COST_EVENTS] = 0.5 * PERIOD, [COST_IDLE] = 0.5 * PERIOD},
                       .counts = {[COUNT_EVENTS] = 1e4},
                       .pending = 1e5});
    work_with(m.governor, 2);
    for (int i = 0; i < 1000 && m.decisions->move == MOVE_NOTHING; i++)
        many_review(&m, 1e4, INFINITY);
    unsigned first = m.decisions->threads;
    ck_assert_uint_gt(first, 2);
    governor_moved(m.governor, &(move_report){2e-3});
    int periods = 0;
    for (; periods < 1000 && m.decisions->threads <= first; periods++) {
        many_review(&m, m.decisions->threads < first ? 1e4 : factor * 1e4, INFINITY);
        if (m.decisions->move != MOVE_NOTHING)
            governor_moved(m.governor, &(move_report){2e-3});
    }
    return periods;
}

TEST(more_threads_are_tried_sooner_while_they_keep_winning)
{
    int after_a_large_win = periods_between_trials_of_more(1.5);
    int after_a_small_win = periods_between_trials_of_more(1.01);
    ck_assert_int_lt(2L * after_a_large_win, after_a_small_win);
}

/* The first move takes as long as the later one would, with a hundredth of the events. */
TEST(a_small_migration_does_not_make_a_large_one_look_dear)
{
    static many m;
    effort busy = {.seconds = {[COST_EVENTS] = PERIOD}, .counts = {[COUNT_EVENTS] = 1e4}};
    many_init(&m, (governor_setup){.chooses_threads = true}, busy);
    const decisions *d = m.decisions;
    work_with(m.governor, 2);
    while (d->move == MOVE_NOTHING)
        many_review(&m, 1e4 * d->threads, INFINITY);
    governor_moved(m.governor, &(move_report){4e-3});
    for (int i = 0; i < 64; i++)
        m.efforts[i].pending = 4e5 / d->threads;
    unsigned after_first = d->threads;
    int waited = 0;
    for (; d->move == MOVE_NOTHING && waited < 1000; waited++)
        many_review(&m, 1e4 * d->threads, INFINITY);
    ck_assert_uint_gt(d->threads, after_first);
    ck_assert_int_lt(waited, 100);
}

TEST(a_period_ends_with_a_time_step_unless_time_stands_still)
{
    ck_assert(governor_is_due(0.02, 100, 1));
    ck_assert(!governor_is_due(0.02, 100, 0));
    ck_assert(governor_is_due(1, 100, 0));
}

/* Returns the periods until busy threads, a quarter of whose events cross, are tried as one. */
static int periods_until_fewer(double payload, double period)
{
    governor *g = new_governor((governor_setup){2, .chooses_threads = true});
    double events = 1e7 * period;
    effort e = {.seconds = {[COST_EVENTS] = 0.96 * period,
                            [COST_MAIL] = 0.02 * period,
                            [COST_ROUNDS] = 0.02 * period},
                .counts = {[COUNT_EVENTS] = events,
                           [COUNT_CROSSINGS] = events / 4,
                           [COUNT_MAILED_BYTES] = payload * events / 4}};
    int periods = 0;
    for (; periods < 1000 && governor_decisions(g)->threads == 2; periods++)
        governor_review(g, &(measurements){period, 4, 2 * events, 1, events, (effort[]){e, e}});
    return periods;
}

TEST(fewer_threads_are_tried_only_if_crossings_could_cost_enough)
{
    ck_assert_int_eq(periods_until_fewer(8, PERIOD), 1000);
    ck_assert_int_lt(periods_until_fewer(1000, PERIOD), 100);
}

TEST(a_trial_that_takes_long_periods_waits_for_as_many)
{
    ck_assert_int_gt(periods_until_fewer(1000, 50 * PERIOD), 30);
}

TEST(an_uneven_load_costs_as_much_in_long_periods_as_in_short_ones)
{
    governor *g = new_governor((governor_setup){2, .places = true});
    double period = 50 * PERIOD;
    effort efforts[] = {
        {.seconds = {[COST_EVENTS] = period}, .counts = {5e5}, .pending = 1e6},
        {.seconds = {[COST_EVENTS] = period / 2, [COST_IDLE] = period / 2}, .counts = {2.5e5}}};
    for (int i = 0; i < 12 && governor_decisions(g)->survey_stride == 0; i++)
        governor_review(g, &(measurements){period, 100, 7.5e5, 1, 5e5, efforts, false, 1000});
    ck_assert_uint_gt(governor_decisions(g)->survey_stride, 0);
    governor_review(g, &(measurements){period, 100, 7.5e5, 1, 5e5, efforts, false, 1000});
    ck_assert_int_eq(governor_decisions(g)->move, MOVE_PLACE);
}

TEST(short_rounds_make_a_trial_of_fewer_threads_worth_while)
{
    governor *g = new_governor((governor_setup){2, .chooses_threads = true});
    effort e = {.seconds = {[COST_EVENTS] = 0.52 * PERIOD,
                            [COST_ROUNDS] = 0.2 * PERIOD,
                            [COST_IDLE] = 0.28 * PERIOD},
                .counts = {[COUNT_EVENTS] = 3000}};
    for (int i = 0; i < 100 && governor_decisions(g)->threads == 2; i++)
        governor_review(g, &(measurements){PERIOD, 500, 6000, 1, 3000, (effort[]){e, e}});
    ck_assert_uint_eq(governor_decisions(g)->threads, 1);
}

/* Even if spreading it is the dearer trial, because every thread has events to sample. */
TESTS(an_uneven_load_is_spread_before_most_threads_are_given_up, 2)
{
    static many m;
    many_init(&m, (governor_setup){.chooses_threads = true, .places = true},
              (effort){.seconds = {[COST_ROUNDS] = 0.3 * PERIOD, [COST_IDLE] = 0.7 * PERIOD},
                       .counts = {[COUNT_EVENTS] = _i * 7000}});
    m.efforts[5] = (effort){.seconds = {[COST_EVENTS] = 0.7 * PERIOD, [COST_ROUNDS] = 0.3 * PERIOD},
                            .counts = {[COUNT_EVENTS] = 7000}};
    for (int i = 0; i < 100 && m.decisions->survey_stride == 0; i++)
        many_review(&m, 7000, INFINITY);
    ck_assert_uint_gt(m.decisions->survey_stride, 0);
    ck_assert_uint_eq(m.decisions->threads, 64);
}

TESTS(a_placement_is_taken_back_unless_it_is_faster, 2)
{
    static many m;
    many_init(&m, (governor_setup){.places = true},
              (effort){.seconds = {[COST_EVENTS] = PERIOD / 2, [COST_IDLE] = PERIOD / 2},
                       .counts = {[COUNT_EVENTS] = 5000}});
    m.efforts[5] = (effort){.seconds = {[COST_EVENTS] = PERIOD}, .counts = {[COUNT_EVENTS] = 1e4}};
    for (int i = 0; i < 100; i++)
        many_review(&m, 1e5, INFINITY);
    ck_assert_int_eq(m.decisions->move, MOVE_PLACE);
    governor_moved(m.governor, &(move_report){1e-4, .promised = 0.3});
    for (int i = 0; i < 6; i++)
        many_review(&m, _i ? 1.2e5 : 0.8e5, INFINITY);
    ck_assert_int_eq(m.decisions->move, _i ? MOVE_NOTHING : MOVE_BACK);
}

TEST(threads_and_lps_that_the_user_fixed_are_never_moved)
{
    rig r;
    rig_init_with(&r, (governor_setup){2, .chooses_mode = true});
    run(&r, (workload){10, 1, 2, .skew = 0.3}, 1000);
    ck_assert_uint_eq(r.moves, 0);
    ck_assert_uint_eq(r.decisions->threads, 2);
    ck_assert(r.decisions->speculate);
}

/* Threads that are nearly always busy, with events that cross, make a trial of fewer a long shot.
 */
TESTS(a_mode_that_the_user_fixed_is_never_changed, 2)
{
    governor *g = new_governor(
        (governor_setup){2, .chooses_threads = true, .places = true, .speculates = _i});
    effort e = {.seconds = {[COST_EVENTS] = 0.85 * PERIOD,
                            [COST_MAIL] = 0.05 * PERIOD,
                            [COST_ROUNDS] = 0.1 * PERIOD},
                .counts = {[COUNT_EVENTS] = 9000, [COUNT_CROSSINGS] = 9000}};
    unsigned moves = 0;
    for (int i = 0; i < 1000; i++) {
        governor_review(g, &(measurements){PERIOD, 10, 9000.0 * governor_decisions(g)->threads, 1,
                                           9000, (effort[]){e, e}});
        ck_assert_int_eq(governor_decisions(g)->speculate, _i);
        moves += governor_decisions(g)->move != MOVE_NOTHING;
        if (governor_decisions(g)->move != MOVE_NOTHING)
            governor_moved(
                g, &(move_report){1e-4, .declined = governor_decisions(g)->move == MOVE_PLACE});
    }
    ck_assert_uint_gt(moves, 0);
}
