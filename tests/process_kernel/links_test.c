#include "harness.h"
#include "process_kernel/simulation.h"
#include "thread_kernel/bounds.h"

/* LPs 0 to 2 tick, and send to the next in a ring. Only the link from 0 to 1 is short. */
static const hpsk_link ring[] = {{0, 1, 0.01}, {1, 2, 10}, {2, 0, 10}};

static void start(hpsk_lp *lp, void *state)
{
    (void)state;
    hpsk_send(lp, hpsk_self(lp), 0.125, 0, NULL, 0);
}

static void tick(hpsk_lp *lp, void *state, const hpsk_event *e)
{
    const hpsk_message *stray = hpsk_data(lp);
    if (e->kind == 1)
        return;
    start(lp, state);
    hpsk_send(lp, ring[hpsk_self(lp)].to, ring[hpsk_self(lp)].lookahead, 1, NULL, 0);
    if (stray && hpsk_self(lp) == 1 && e->time == 2) {
        if (stray->kind == 0)
            hpsk_send(lp, stray->to, stray->delay, 1, NULL, 0);
        else if (stray->kind == 1)
            hpsk_create_lp(lp, 0, stray);
        else
            hpsk_stop(lp);
    }
}

static const hpsk_lp_type ticker = {.init = start, .event = tick};

static hpsk_model ring_model(hpsk_message *stray)
{
    return (hpsk_model){.lps = 3, .type = &ticker, .links = ring, .link_count = 3, .data = stray};
}

/* Thread 1, at the end of the short link, holds global time at 0; thread 0 has reached 5. */
TESTS(one_short_link_does_not_hold_everybody_back, 2)
{
    static const double reported[] = {5, 0, 3};
    static const double horizons[2][3] = {{10, 5.01, 10}, {0.01, 0.01, 0.01}};
    hpsk_model model = ring_model(NULL);
    hpsk_simulation *sim;
    ck_assert_int_eq(hpsk_create(&model, &(hpsk_settings){.threads = 3, .one_horizon = _i}, &sim),
                     HPSK_OK);
    for (int i = 0; i < 3 && !_i; i++)
        sim->team.shared.earliest_at[i] = (stamp){reported[i], 0};
    round_result result = {{.in_transit = STAMP_NEVER}, STAMP_NEVER};
    for (int i = 0; i < 3; i++) {
        thread_kernel *tk = sim->team.members[i].kernel;
        tk->bounds.gvt = STAMP_ZERO;
        ck_assert_double_eq_tol(horizon_after(&tk->bounds, &result).time, horizons[_i][i], 1e-12);
    }
    hpsk_destroy(sim);
    assert_same_everywhere(&model, (hpsk_settings){.one_horizon = _i}, 25);
}

/* Thread 1 has nothing to do until 50. But thread 0 may yet wake it at 1, or an event that is on
 * its way at 0.5, and what it then sends reaches thread 2. */
TESTS(an_idle_source_may_still_be_woken, 2)
{
    static const hpsk_link links[] = {{0, 1, 1}, {1, 2, 2}, {2, 0, 10}};
    hpsk_model model = {.lps = 3, .type = &ticker, .links = links, .link_count = LENGTH(links)};
    hpsk_simulation *sim;
    ck_assert_int_eq(
        hpsk_create(&model, &(hpsk_settings){.threads = 3, .block_placement = true}, &sim),
        HPSK_OK);
    for (int i = 0; i < 3; i++)
        sim->team.shared.earliest_at[i] = (stamp){i == 0 ? 0 : 50, 0};
    round_result result = {{.in_transit = {_i ? 0.5 : INFINITY, 0}}, STAMP_NEVER};
    thread_kernel *tk = sim->team.members[2].kernel;
    tk->bounds.gvt = STAMP_ZERO;
    ck_assert_double_eq_tol(horizon_after(&tk->bounds, &result).time, _i ? 2.5 : 3, 1e-12);
    hpsk_destroy(sim);
}

/* LPs 0 and 1 are on this rank, and 2 and 3 on the other. That rank commits only as its short inner
 * link allows, and may undo the rest for want of memory, so it may act again that early. */
TEST(a_link_within_another_rank_counts_among_its_inbound_ones)
{
    static const hpsk_link links[] = {{0, 1, 0.25}, {1, 2, 10}, {2, 3, 0.5}, {3, 0, 10}};
    hpsk_model model = {.lps = 4, .type = &ticker, .links = links, .link_count = LENGTH(links)};
    static world w = {.ranks = 2};
    failure why = {0};
    ck_assert(
        world_init(&w, &model, &(hpsk_settings){.threads = 1, .memory_limit = 1 << 30}, &why));
    ck_assert_double_eq(w.links.into[0], 10);
    ck_assert_double_eq(w.links.into[w.threads + 1], 0.5);
    ck_assert_double_eq(w.lp_lookahead, 0.25);
    world_destroy(&w);
}

TESTS(a_send_outside_the_links_fails, 3)
{
    hpsk_message strays[] = {
        {.to = 0, .delay = 50}, {.to = 2, .delay = 9}, {.delay = 50, .kind = 1}};
    hpsk_model model = ring_model(&strays[_i]);
    run_result result = assert_same_everywhere(&model, (hpsk_settings){0}, 30);
    assert_contains(result.error, "LP 1 at time 2");
    assert_contains(result.error, _i == 1 ? "breaches its lookahead of 10" : "no link is declared");
}

TEST(a_stop_takes_effect_after_the_longest_link)
{
    hpsk_model model = ring_model(&(hpsk_message){.kind = 2});
    ck_assert_double_eq(assert_same_everywhere(&model, (hpsk_settings){0}, 30).summary.time, 12);
}

TESTS(a_bad_link_is_refused, 3)
{
    static const hpsk_link bad[] = {{0, 3, 1}, {0, 1, -1}, {0, 1, 1, NAN}};
    hpsk_model model = {.lps = 3, .type = &ticker, .links = &bad[_i], .link_count = 1};
    run_result result = run_model(&model, (hpsk_settings){0}, 1);
    ck_assert_int_eq(result.status, HPSK_INVALID);
    assert_contains(result.error, "link 0, from LP 0");
}
