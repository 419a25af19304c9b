/* What a refresh fetches, and when the governor asks for it. Its gain is for the benchmarks. */
#include "harness.h"
#include "thread_kernel/refresh.h"
#include "thread_kernel/tuning/costs.h"

enum { LPS = 6, STATE = 4096, BLOCK = 1 << 18 };

static void found_a_child(hpsk_lp *lp, void *state)
{
    *(void **)state = hpsk_malloc(lp, BLOCK);
    if (hpsk_self(lp) < LPS)
        hpsk_create_lp(lp, 0, &(hpsk_message){.delay = 1});
}

static void ignore(hpsk_lp *lp, void *state, const hpsk_event *e)
{
    (void)lp;
    (void)state;
    (void)e;
}

static void report_lines(hpsk_lp *lp, void *state)
{
    (void)state;
    if (hpsk_self(lp) > 0)
        return;
    hpsk_report_count(lp, "lines", refresh_lps(lp, INFINITY));
    hpsk_report_count(lp, "when late", refresh_lps(lp, 0));
}

TESTS(a_refresh_fetches_the_large_states_and_heaps_of_all_lps_until_its_deadline, 2)
{
    hpsk_lp_type type = {.state_size = _i ? STATE : sizeof(void *),
                         .lookahead = 1,
                         .init = found_a_child,
                         .event = ignore,
                         .finish = report_lines};
    hpsk_model model = {.name = "family", .lps = LPS, .type = &type};
    run_result result = run_model(&model, (hpsk_settings){.threads = 1}, 10);
    ck_assert_msg(result.status == HPSK_OK, "%s", result.error);
    double least = 2.0 * LPS * (BLOCK + _i * STATE) / CACHE_LINE;
    ck_assert_double_ge(result_number(&result, "lines", NULL), least);
    ck_assert_double_le(result_number(&result, "lines", NULL), least + 2 * LPS * 3);
    ck_assert_double_lt(result_number(&result, "when late", NULL), (double)BLOCK / CACHE_LINE);
}

#define OWN_CACHE 1e6
#define WARM_EVENT 200e-9

/* A made-up machine with one thread. No clock is read. */
typedef struct {
    double bytes;
    double slowdown; /* of an event whose lines are lost */
    double pace;     /* the share of the way to warm or to cold that a period covers */
    double noise;
    double scatter; /* how much longer a refresh takes than one of whole lines in a row */
} machine;

typedef struct {
    governor governor;
    governed_thread thread;
    random_stream dice;
    double warmth;
    int refreshed; /* periods */
} rig;

static void rig_init(rig *r)
{
    *r = (rig){.dice = random_seeded(3, 4)};
    governor_init(&r->governor, (mandate){1, .chooses_refresh = true, .own_cache = OWN_CACHE},
                  &r->thread);
}

static double refreshing_share(machine m)
{
    return MIN((1 + m.scatter) * m.bytes / CACHE_LINE * SECONDS_PER_LINE / REFRESH_SECONDS,
               MOST_REFRESHING);
}

/* Returns the mean rate, over that of the better choice. */
static double run(rig *r, machine m, int periods)
{
    double committed = 0;
    for (int i = 0; i < periods; i++) {
        bool refresh = r->governor.decisions.refresh;
        r->refreshed += refresh;
        r->warmth += (refresh - r->warmth) * m.pace;
        double refreshing = refresh * refreshing_share(m) * PERIOD_SECONDS;
        double each = WARM_EVENT * (m.slowdown - (m.slowdown - 1) * r->warmth);
        double events = (PERIOD_SECONDS - refreshing) / each *
                        (1 + m.noise * (2 * unit_interval(random_next(&r->dice)) - 1));
        effort e = {.seconds = {[COST_EVENTS] = PERIOD_SECONDS},
                    .counts = {[COUNT_EVENTS] = events, [COUNT_REFRESHING] = refreshing},
                    .state_bytes = m.bytes};
        governor_review(&r->governor, &(measurements){PERIOD_SECONDS, 4, events, events, events, &e,
                                                      false, INFINITY});
        ck_assert_int_eq(r->governor.decisions.move, MOVE_NOTHING);
        committed += events;
    }
    double best = MAX(1 - refreshing_share(m), 1 / m.slowdown) / WARM_EVENT;
    return committed / (periods * PERIOD_SECONDS) / best;
}

TESTS(lps_are_refreshed_only_where_that_pays, 8)
{
    machine m = {5e6, _i % 2 ? 3 : 1, _i / 2 % 2 ? 0.3 : 0.1, _i / 4 ? 0.2 : 0.01};
    rig r;
    rig_init(&r);
    ck_assert_double_gt(run(&r, m, 300), 0.85);
    ck_assert_double_gt(run(&r, m, 3000), 0.96);
}

TEST(it_follows_a_cache_that_is_busy_and_free_by_turns)
{
    rig r;
    rig_init(&r);
    for (int turn = 0; turn < 6; turn++)
        ck_assert_double_gt(run(&r, (machine){8e6, turn % 2 ? 3 : 1, 0.3, 0.05}, 2000), 0.93);
}

TESTS(lps_that_fit_a_cores_own_cache_or_are_too_many_are_never_refreshed, 2)
{
    rig r;
    rig_init(&r);
    run(&r, (machine){_i ? 1e8 : OWN_CACHE, 3, 0.3, 0.05}, 3000);
    ck_assert_int_eq(r.refreshed, 0);
}

TEST(a_lead_that_may_be_chance_does_not_start_the_refreshing)
{
    rig r;
    rig_init(&r);
    run(&r, (machine){2e6, 1, 0.3, 0.5}, 20000);
    ck_assert_int_gt(r.refreshed, 0);
    ck_assert_int_lt(r.refreshed, 2000);
}

/* As with many small heaps. */
TEST(a_trial_ends_at_once_if_a_refresh_cannot_get_through_the_lps)
{
    rig r;
    rig_init(&r);
    machine m = {4e6, 1, 0.3, 0.01, .scatter = 20};
    for (int i = 0; i < 1000 && !r.governor.decisions.refresh; i++)
        run(&r, m, 1);
    ck_assert(r.governor.decisions.refresh);
    run(&r, m, 1);
    ck_assert(!r.governor.decisions.refresh);
    ck_assert_double_gt(run(&r, m, 3000), 0.98);
}

TEST(a_cache_that_cools_slowly_does_not_end_the_refreshing)
{
    rig r;
    rig_init(&r);
    run(&r, (machine){5e6, 2, 0.3, 0.01}, 300);
    r.refreshed = 0;
    run(&r, (machine){5e6, 2, 0.05, 0.01}, 3000);
    ck_assert_int_gt(r.refreshed, 2700);
}
