/* Timers that are cancelled and armed again, as a network model's are. */
#include "harness.h"

#include <stdatomic.h>

enum { PACKET, TIMEOUT };

#define SLOTS 5

typedef struct {
    uint64_t lps;
    double patience;
} network;

typedef struct {
    uint64_t timeouts, hash;
    hpsk_ticket timers[SLOTS];
} host;

static void start(hpsk_lp *lp, void *state)
{
    (void)state;
    hpsk_send(lp, hpsk_self(lp), hpsk_uniform(lp), PACKET, NULL, 0);
}

static void rearm(hpsk_lp *lp, void *state, const hpsk_event *e)
{
    const network *n = hpsk_data(lp);
    host *me = state;
    me->hash = me->hash * 31 + (uint64_t)e->kind + (uint64_t)(e->time * 64);
    me->timeouts += e->kind == TIMEOUT;
    if (e->kind == TIMEOUT)
        return;
    for (uint64_t count = 1 + (me->hash % 8 == 0 ? 4 : 0); count > 0; count--) {
        hpsk_ticket *timer = &me->timers[hpsk_integer(lp, SLOTS)];
        hpsk_cancel(lp, *timer);
        *timer = hpsk_post(lp, &(hpsk_message){.to = hpsk_self(lp),
                                               .delay = floor(hpsk_exponential(lp, n->patience)),
                                               .kind = TIMEOUT});
    }
    hpsk_send(lp, hpsk_integer(lp, n->lps), (double)hpsk_integer(lp, 3), PACKET, NULL, 0);
}

static void finish(hpsk_lp *lp, void *state)
{
    hpsk_report_count(lp, "timeouts", ((const host *)state)->timeouts);
    hpsk_report_count(lp, "hashes", ((const host *)state)->hash >> 32);
}

static hpsk_lp_type type = {
    .state_size = sizeof(host), .init = start, .event = rearm, .finish = finish};

TESTS(cancellations_are_undone_and_redone_alike_everywhere, 2)
{
    network n = {30, 4};
    type.state_size = _i ? 3000 : sizeof(host);
    hpsk_model model = {.lps = n.lps, .type = &type, .data = &n};
    run_result expected = assert_same_everywhere(&model, (hpsk_settings){0}, 300);
    ck_assert_uint_gt(expected.summary.events_rolled_back, 0);
    ck_assert_double_gt(result_number(&expected, "timeouts", NULL), 1000);
    hpsk_settings others[] = {{.check_rollback = true},
                              {.threads = 3, .balance = HPSK_BALANCE_RESTLESS}};
    for (int i = 0; i < LENGTH(others); i++) {
        run_result actual = run_model(&model, others[i], 300);
        assert_same(&expected, &actual, "timers");
    }
}

/* One LP cancels over 2^21 timers whose time never comes. They would fill 140 MiB. */
BULKY_TESTS(memory_follows_the_live_timers, 3)
{
    network n = {1, 1e12};
    hpsk_settings settings[] = {
        {.sync = HPSK_SYNC_SEQUENTIAL}, {.threads = 1}, {.threads = 2, .sync = HPSK_SYNC_HYBRID}};
    settings[_i].memory_limit = 8 << 20;
    type.state_size = sizeof(host);
    run_result result = run_model(&(hpsk_model){.lps = 1, .type = &type, .data = &n}, settings[_i],
                                  _i == 1 ? 2.2e6 : 1.5e5);
    ck_assert_str_eq(result.error, "");
    ck_assert_uint_gt(result.summary.events_committed, _i == 1 ? 1 << 21 : 140000);
}

static void arm_and_cancel(hpsk_lp *lp, void *state)
{
    (void)state;
    hpsk_cancel(lp, hpsk_post(lp, &(hpsk_message){.to = hpsk_self(lp), .delay = 50}));
}

TEST(a_cancelled_timer_is_no_pending_event)
{
    hpsk_lp_type idle = {.init = arm_and_cancel, .event = rearm};
    run_result result =
        assert_same_everywhere(&(hpsk_model){.lps = 3, .type = &idle}, (hpsk_settings){0}, 10);
    ck_assert_int_eq(result.summary.end_reason, HPSK_END_DRAINED);
}

static void arm(hpsk_lp *lp, void *state)
{
    hpsk_send(lp, hpsk_self(lp), 1 + (double)hpsk_self(lp), PACKET, NULL, 0);
    if (hpsk_self(lp) == 1)
        *(hpsk_ticket *)state = hpsk_post(lp, &(hpsk_message){.to = 1, .delay = 50});
}

/* LP 0 holds global time back, so LP 1 can cancel only in speculation. */
static void cancel_ahead(hpsk_lp *lp, void *state, const hpsk_event *e)
{
    (void)e;
    atomic_int *cancellations = (atomic_int *)hpsk_data(lp);
    if (hpsk_self(lp) == 1) {
        hpsk_cancel(lp, *(const hpsk_ticket *)state);
        ++*cancellations;
    }
    while (*cancellations == 0)
        sleep_microseconds(200);
}

TESTS(a_timer_cancelled_in_speculation_is_gone_after_the_commit, 2)
{
    atomic_int cancellations = 0;
    hpsk_lp_type racing = {
        .state_size = _i ? 3000 : sizeof(hpsk_ticket), .init = arm, .event = cancel_ahead};
    hpsk_settings settings = {.threads = 2, .sync = HPSK_SYNC_HYBRID, .balance = HPSK_BALANCE_OFF};
    run_result result =
        run_model(&(hpsk_model){.lps = 2, .type = &racing, .data = &cancellations}, settings, 10);
    ck_assert_int_eq(cancellations, 1);
    ck_assert_int_eq(result.summary.end_reason, HPSK_END_DRAINED);
}
