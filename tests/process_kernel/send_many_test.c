/* hpsk_send_many against the loop that defines it. */
#include "harness.h"
#include "random_model.h"

#include <inttypes.h>
#include <stdio.h>
#include <unistd.h>

#define LPS 64
#define LONGEST 70000 /* more than one bundle holds */

enum { BEAT, NEWS };

typedef struct {
    size_t count; /* of receivers in each send */
    double delay;
    hpsk_id senders;
    bool loops;      /* sends one by one */
    bool naps;       /* LP 0 holds its thread back, so that the others run ahead */
    uint64_t doomed; /* a bit for each LP that fails on news */
    bool crashes;
    hpsk_id to[LONGEST];
} broadcast;

static broadcast plan;

static void start(hpsk_lp *lp, void *state)
{
    (void)state;
    if (hpsk_self(lp) < plan.senders)
        hpsk_send(lp, hpsk_self(lp), hpsk_uniform(lp), BEAT, NULL, 0);
}

static void send_news(hpsk_lp *lp, uint64_t hash)
{
    hpsk_message news = {.to = HPSK_OUTSIDE,
                         .delay = plan.delay,
                         .priority = (int)(hash % 2),
                         .kind = NEWS,
                         .data = &hash,
                         .size = sizeof hash,
                         .tie_break = (uint16_t)(hash >> 63)};
    if (!plan.loops)
        hpsk_send_many(lp, plan.to, plan.count, &news);
    for (size_t i = 0; plan.loops && i < plan.count; i++) {
        news.to = plan.to[i];
        hpsk_send_message(lp, &news);
    }
}

static void receive(hpsk_lp *lp, void *state, const hpsk_event *e)
{
    uint64_t *hash = state;
    hpsk_id self = hpsk_self(lp);
    *hash = *hash * 31 + e->sender + e->size + (e->size ? *(const uint64_t *)e->data : 0);
    if (e->kind == BEAT) {
        if (plan.naps && self == 0)
            sleep_microseconds(300);
        send_news(lp, *hash);
        /* A ticket shows the send count. */
        *hash += hpsk_post(lp, &(hpsk_message){.to = self, .delay = 1}).opaque[2];
    }
    if (e->kind == BEAT || plan.count < 1000)
        hpsk_printf(lp, "%" PRIu64 " %" PRIx64 "\n", self, *hash);
    if (e->kind == NEWS && plan.doomed >> self & 1) {
        if (plan.crashes)
            abort();
        hpsk_fail(lp, "bad news");
    }
}

static hpsk_lp_type type = {.init = start, .event = receive};

static hpsk_model planned(size_t count, hpsk_id senders, double delay)
{
    plan = (broadcast){.count = count, .senders = senders, .delay = delay};
    for (size_t i = 0; i < count; i++)
        plan.to[i] = i * 37 % LPS;
    type.state_size = sizeof(uint64_t);
    type.lookahead = delay;
    return (hpsk_model){.name = "broadcast", .lps = LPS, .type = &type};
}

static run_result run_loop(const hpsk_model *model, hpsk_settings settings, double end)
{
    plan.loops = true;
    settings.sync = HPSK_SYNC_SEQUENTIAL;
    run_result result = run_model(model, settings, end);
    plan.loops = false;
    return result;
}

static run_result assert_as_the_loop(const hpsk_model *model, hpsk_settings settings, double end)
{
    run_result expected = run_loop(model, settings, end);
    run_result actual = assert_same_everywhere(model, settings, end);
    assert_same(&expected, &actual, "the reference");
    return actual;
}

static void assert_all_arrive(size_t count)
{
    hpsk_model model = planned(count, 1, 1);
    run_result result = assert_as_the_loop(&model, (hpsk_settings){0}, 3);
    ck_assert_uint_eq(result.summary.events_committed, 3 + 2 * count);
}

TESTS(sets_of_any_size_are_sent_as_by_the_loop, 5)
{
    static const size_t counts[] = {0, 1, 2, 65, 300};
    assert_all_arrive(counts[_i]);
}

BULKY_TESTS(a_set_may_need_several_bundles, 1)
{
    assert_all_arrive(LONGEST);
}

TEST(ties_are_shuffled_as_in_the_loop)
{
    hpsk_model model = planned(100, 3, 1);
    assert_as_the_loop(&model, (hpsk_settings){.shuffle_ties = 5}, 3);
}

/* Large sets wait if they are nearly safe, and all others are cancelled. Large states coast. */
TESTS(senders_and_receivers_roll_back, 8)
{
    hpsk_model model = planned(_i & 1 ? 300 : 20, LPS, _i & 2 ? 0 : 0.01);
    type.state_size = _i & 4 ? 4096 : sizeof(uint64_t);
    plan.naps = true;
    run_result result = assert_as_the_loop(&model, (hpsk_settings){0}, 3);
    ck_assert_uint_gt(result.summary.events_rolled_back, 0);
}

TESTS(a_bad_receiver_fails_as_in_the_loop, 2)
{
    hpsk_model model = planned(300, 1, _i ? 0.5 : 1);
    type.lookahead = 1;
    memset(plan.to, 0, 5 * sizeof *plan.to); /* the sender needs no lookahead */
    plan.to[100] = LPS;
    run_result result = assert_as_the_loop(&model, (hpsk_settings){0}, 3);
    assert_contains(result.error, _i ? "LP 57 with delay 0.5: that breaches" : "no such LP");
}

/* A long delay leaves time for the LPs to move, so that parts of one send meet. */
TESTS(the_first_member_to_fail_ends_the_run, 4)
{
    hpsk_model model = planned(LPS, 1, 40);
    type.lookahead = 0.5;
    plan.crashes = _i & 1;
    plan.doomed = (uint64_t)1 << plan.to[20 + _i] | (uint64_t)1 << plan.to[41];
    hpsk_settings settings = {.balance = HPSK_BALANCE_RESTLESS, .contain_faults = true};
    run_result result = assert_as_the_loop(&model, settings, 50);
    char first[16];
    (void)snprintf(first, sizeof first, "LP %" PRIu64 " ", plan.to[20 + _i]);
    assert_contains(result.error, first);
}

TESTS(a_checkpoint_holds_the_pending_members, 5)
{
    char path[64];
    (void)snprintf(path, sizeof path, "/tmp/hpsk-test-%d.checkpoint", (int)getpid());
    hpsk_model model = planned(100, 8, 2);
    run_result expected = run_loop(&model, (hpsk_settings){0}, 6);
    run_result saver;
    hpsk_simulation *sim = run_begin(&model, layout(4 * _i), &saver);
    ck_assert_int_eq(hpsk_run(sim, 3), HPSK_OK);
    ck_assert_int_eq(hpsk_save(sim, path), HPSK_OK);
    hpsk_run(sim, 6);
    run_end(sim, &saver);
    assert_same(&expected, &saver, "the run that saved");

    run_result restored = run_model(&model, (hpsk_settings){.threads = 3, .restore = path}, 6);
    unlink(path);
    ck_assert_uint_eq(restored.summary.digest, expected.summary.digest);
    ck_assert_uint_eq(restored.summary.events_committed, expected.summary.events_committed);
}

/* 640,000 pending events take 10 bytes each in bundles, and at least 64 each by themselves. */
BULKY_TESTS(pending_members_fit_where_the_loop_does_not, 3)
{
    hpsk_model model = planned(10000, LPS, 1);
    hpsk_settings settings = {
        .threads = 1U << _i, .sync = HPSK_SYNC_CONSERVATIVE, .memory_limit = 24 << 20};
    run_result result = run_model(&model, settings, 2);
    ck_assert_str_eq(result.error, "");
    ck_assert_uint_eq(result.summary.events_committed, (uint64_t)LPS * (2 + 10000));
    plan.loops = true;
    result = run_model(&model, settings, 2);
    assert_contains(result.error, "out of memory");
}

BULKY_TESTS(too_many_members_fail_at_the_memory_limit, 2)
{
    hpsk_model model = planned(LONGEST, LPS, 100);
    hpsk_settings settings = {.threads = 1U << _i, .memory_limit = 24 << 20};
    run_result result = run_model(&model, settings, 50);
    assert_contains(result.error, "out of memory");
}

SEEDED_TESTS(random_models_agree_with_the_reference, 4)
{
    uint64_t rolled_back = 0;
    uint64_t migrated = 0;
    for (int i = 0; i < layout_count(); i++) {
        random_model parameters;
        hpsk_model model = random_model_make(&parameters, (uint64_t)_i * 100 + (uint64_t)i, 0);
        parameters.many = true;
        run_result expected = run_model(&model, (hpsk_settings){.sync = HPSK_SYNC_SEQUENTIAL}, 20);
        if (expected.status != HPSK_OK)
            assert_contains(expected.error, "planned failure");
        hpsk_settings settings = layout(i);
        settings.balance = _i % 2 ? HPSK_BALANCE_RESTLESS : HPSK_BALANCE_ON;
        settings.verify = i % 7 == 0;
        run_result actual = run_model(&model, settings, 20);
        assert_same(&expected, &actual, "random model with sets");
        rolled_back += actual.summary.events_rolled_back;
        migrated += actual.summary.lps_migrated;
    }
    ck_assert_uint_gt(rolled_back, 100);
    ck_assert(migrated > 100 || _i % 2 == 0);
}
