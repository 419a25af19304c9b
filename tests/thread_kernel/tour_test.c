/* Running safe events one LP at a time. Restless balancing makes the random models tour too. */
#include "harness.h"
#include "kernel/base.h"

#include <stdatomic.h>
#include <stdio.h>

#define LPS 600
#define END 6
#define AFTER_FIRST_TOUR 1.5 /* which is how the kernel learns whether tours pay */

enum { TOKEN, SOON, TIMER };
enum { NOTHING, FAIL, CRASH, STOP, PRINT, BROADCAST };

typedef struct {
    int tokens, twist;
    atomic_uint steps_back; /* in time, from one handler to the next on the same thread */
} plan;

typedef struct {
    uint64_t hash;
    hpsk_ticket timer;
} node;

static void start(hpsk_lp *lp, void *state)
{
    (void)state;
    for (int i = 0; i < ((const plan *)hpsk_data(lp))->tokens; i++)
        hpsk_send(lp, hpsk_self(lp), (double)hpsk_integer(lp, 64) / 32, TOKEN, NULL, 0);
}

/* Many LPs would fail, and the last to be visited may well be the first in time. */
static void twist(hpsk_lp *lp, int which, const node *me)
{
    static const hpsk_id crowd[] = {1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17};
    static const volatile size_t no_bytes;
    hpsk_id selves[40];
    if (which == PRINT)
        (void)fwrite("", 1, no_bytes, stdout);
    if (hpsk_now(lp) < 3.2 || me->hash % 16 != 0)
        return;
    if (which == FAIL)
        hpsk_fail(lp, "planned");
    if (which == CRASH)
        abort();
    if (which == STOP)
        hpsk_stop(lp);
    if (which != BROADCAST)
        return;
    for (int i = 0; i < LENGTH(selves); i++)
        selves[i] = hpsk_self(lp);
    hpsk_send_many(lp, selves, LENGTH(selves), &(hpsk_message){.kind = TIMER});
    hpsk_send_many(lp, crowd, LENGTH(crowd), &(hpsk_message){.delay = 1.5, .kind = TIMER});
}

static void handle(hpsk_lp *lp, void *state, const hpsk_event *e)
{
    static _Thread_local double last_time;
    plan *p = (plan *)hpsk_data(lp);
    node *me = state;
    p->steps_back += e->time < last_time && e->time >= AFTER_FIRST_TOUR;
    last_time = e->time;
    me->hash = hash_pair(me->hash, e->sender + (uint64_t)e->kind);
    if (me->hash % 64 == 1)
        hpsk_printf(lp, "%g\n", e->time);
    if (e->kind != TOKEN)
        return;
    twist(lp, p->twist, me);
    hpsk_send(lp, me->hash % LPS, 1 + (double)hpsk_integer(lp, 64) / 32, TOKEN, NULL, 0);
    if (me->hash % 3 == 0)
        hpsk_send(lp, hpsk_self(lp), (double)hpsk_integer(lp, 4) / 16, SOON, NULL, 0);
    if (me->hash % 5 == 0) {
        hpsk_cancel(lp, me->timer);
        me->timer =
            hpsk_post(lp, &(hpsk_message){.to = hpsk_self(lp), .delay = 0.3, .kind = TIMER});
    }
}

static const hpsk_lp_type large = {
    .state_size = 8192, .lookahead = 1, .init = start, .event = handle};

TESTS(a_tour_gives_the_reference_answer_and_first_error, 10)
{
    static const int twists[] = {NOTHING, FAIL, CRASH, STOP, BROADCAST};
    plan p = {.tokens = 16, .twist = twists[_i / 2]};
    hpsk_model model = {.lps = LPS, .type = &large, .data = &p};
    hpsk_settings settings = {.sync = HPSK_SYNC_SEQUENTIAL, .contain_faults = true};
    run_result expected = run_model(&model, settings, END);
    ck_assert_uint_eq(p.steps_back, 0);
    ck_assert_int_eq(expected.status == HPSK_FAILED, p.twist == FAIL || p.twist == CRASH);
    settings.sync = HPSK_SYNC_CONSERVATIVE;
    settings.threads = 1 + (unsigned)_i % 2;
    settings.balance = HPSK_BALANCE_OFF;
    run_result actual = run_model(&model, settings, END);
    assert_same(&expected, &actual, "tours");
    ck_assert_uint_gt(p.steps_back, LPS / 2);
}

TEST(a_tour_that_memory_cuts_short_gives_the_same_answer)
{
    plan p = {.tokens = 200};
    hpsk_model model = {.lps = LPS, .type = &large, .data = &p};
    run_result expected = run_model(&model, (hpsk_settings){.sync = HPSK_SYNC_SEQUENTIAL}, 3);
    run_result actual =
        run_model(&model, (hpsk_settings){.threads = 1, .memory_limit = 24 << 20}, 3);
    assert_same(&expected, &actual, "short tours");
    ck_assert_uint_gt(p.steps_back, 3 * LPS);
}

#define FAR_AHEAD 5000

static void start_ticking(hpsk_lp *lp, void *state)
{
    (void)state;
    hpsk_send(lp, hpsk_self(lp), 1, TOKEN, NULL, 0);
}

/* It ticks slowly until `tokens` ticks have passed. */
static void tick(hpsk_lp *lp, void *state, const hpsk_event *e)
{
    static _Thread_local double last_time;
    plan *p = (plan *)hpsk_data(lp);
    node *me = state;
    p->steps_back += e->time < last_time;
    last_time = e->time;
    hpsk_send(lp, hpsk_self(lp), (int)me->hash++ < p->tokens ? FAR_AHEAD / 4 : 1, TOKEN, NULL, 0);
    hpsk_cancel(lp, me->timer);
    me->timer = hpsk_post(lp, &(hpsk_message){.to = hpsk_self(lp), .delay = FAR_AHEAD});
}

/* One lookahead's cancelled timers would take more than 60 MiB. */
BULKY_TESTS(lps_that_send_much_to_themselves_tour_within_a_memory_limit, 2)
{
    plan p = {.tokens = 8 * _i};
    hpsk_lp_type type = {
        .state_size = 4096, .lookahead = FAR_AHEAD, .init = start_ticking, .event = tick};
    hpsk_model model = {.lps = LPS, .type = &type, .data = &p};
    double end = p.tokens * FAR_AHEAD / 4.0 + 2000;
    run_result expected = run_model(&model, (hpsk_settings){.sync = HPSK_SYNC_SEQUENTIAL}, end);
    p.steps_back = 0;
    run_result actual =
        run_model(&model, (hpsk_settings){.threads = 1, .memory_limit = 32 << 20}, end);
    assert_same(&expected, &actual, "ticking");
    ck_assert_uint_gt(p.steps_back, LPS);
}

TESTS(time_order_is_kept_where_a_tour_could_show_or_would_not_pay, 5)
{
    plan p = {.tokens = _i == 0 ? 1 : 16, .twist = _i == 1 ? PRINT : NOTHING};
    hpsk_lp_type type = large;
    type.state_size = _i == 2 ? sizeof(node) : type.state_size;
    type.conservative = _i == 3;
    hpsk_model model = {.lps = LPS, .type = &type, .data = &p, .keeps_time_order = _i == 4};
    run_result result =
        run_model(&model, (hpsk_settings){.threads = 1, .contain_faults = true}, END);
    ck_assert_uint_gt(result.summary.events_committed, LPS);
    ck_assert_uint_eq(p.steps_back, 0);
}
