/* Large payloads, and the memory limit. */
#include "harness.h"
#include "kernel/base.h"

#include <stdatomic.h>

static void start(hpsk_lp *lp, void *state)
{
    (void)state;
    hpsk_send(lp, hpsk_self(lp), 1, 0, NULL, 0);
}

static const size_t sizes[] = {0, 1, 16, 17, 464, 465, 49104, 49105, 1 << 20, HPSK_MAX_PAYLOAD, 3};

static void relay(hpsk_lp *lp, void *state, const hpsk_event *e)
{
    (void)state;
    const unsigned char *pattern = hpsk_data(lp);
    if (e->size != sizes[e->kind] || memcmp(e->data, pattern + e->kind, e->size) != 0 ||
        (uintptr_t)e->data % 16 != 0)
        hpsk_fail(lp, "damaged");
    int next = e->kind + 1;
    if (next < LENGTH(sizes))
        hpsk_send(lp, 1 - hpsk_self(lp), 1, next, pattern + next, sizes[next]);
}

TESTS(payloads_of_any_size_arrive_whole, 3)
{
    unsigned char *pattern = malloc(HPSK_MAX_PAYLOAD + 16);
    for (size_t i = 0; i < HPSK_MAX_PAYLOAD + 16; i++)
        pattern[i] = (unsigned char)(i % 251);
    hpsk_lp_type type = {.init = start, .event = relay};
    hpsk_settings settings = {.threads = 2, .sync = (hpsk_sync)(HPSK_SYNC_SEQUENTIAL + _i)};
    run_result result =
        run_model(&(hpsk_model){.lps = 2, .type = &type, .data = pattern}, settings, 99);
    free(pattern);
    ck_assert_str_eq(result.error, "");
    ck_assert_int_eq((int)result.summary.events_committed, 2 * LENGTH(sizes));
}

typedef struct {
    bool allocates;
    atomic_bool has_led; /* LP 1 has run past LP 0's first straggler */
    atomic_int reached;  /* by LP 0 */
    atomic_int lead;     /* LP 1's greatest */
} race_track;

/* Unchecked, LP 1 would send 300 MiB ahead of LP 0, or allocate as much. */
static void race(hpsk_lp *lp, void *state, const hpsk_event *e)
{
    static const char ballast[1 << 19];
    void **block = state;
    race_track *track = (race_track *)hpsk_data(lp);
    if (e->kind == 1)
        return;
    start(lp, state);
    if (hpsk_self(lp) == 0) {
        track->reached = MAX(track->reached, (int)e->time);
        int naps = 0;
        do
            sleep_microseconds(200);
        while (!track->has_led && naps++ < 50000);
        for (int lead = 0; e->time < 2 && lead < track->lead; sleep_microseconds(20000))
            lead = track->lead; /* once, LP 1 may go as far as it can */
        if ((int)e->time % 50 == 1)
            hpsk_send(lp, 1, 0.5, 1, NULL, 0);
        return;
    }
    int lead = (int)e->time - track->reached;
    track->lead = MAX(track->lead, lead);
    if (e->time >= 2)
        track->has_led = true;
    if (track->allocates) {
        hpsk_free(lp, *block);
        *block = hpsk_malloc(lp, sizeof ballast);
    } else {
        hpsk_send(lp, 0, 0.5, 1, ballast, sizeof ballast);
    }
}

/* Under the tighter limit, memory itself refuses a speculative send. */
TESTS(speculation_is_held_back_under_a_tight_limit, 3)
{
    bool roomy = _i == 2;
    hpsk_lp_type type = {.state_size = sizeof(void *), .init = start, .event = race};
    race_track track = {_i == 1, true};
    hpsk_model model = {.lps = 2, .type = &type, .data = &track};
    hpsk_settings settings = {.threads = 2,
                              .balance = HPSK_BALANCE_OFF,
                              .memory_limit = (roomy ? 64U : 12U) << 20,
                              .sync = HPSK_SYNC_SEQUENTIAL};
    run_result expected = run_model(&model, settings, 600);
    settings.sync = HPSK_SYNC_OPTIMISTIC;
    track.has_led = false;
    track.reached = track.lead = 0;
    run_result actual = run_model(&model, settings, 600);
    ck_assert_str_eq(actual.error, "");
    assert_same(&expected, &actual, "race");
    ck_assert_uint_gt(actual.summary.events_rolled_back, 0);
    /* A thread's share of the limit for speculation is used up by two of those sends, or by eight.
     */
    if (!track.allocates)
        ck_assert_int_le(track.lead, roomy ? 10 : 4);
}

/* The model's own events grow to four fifths of the limit, and speculation must make way. */
static void hoard(hpsk_lp *lp, void *state, const hpsk_event *e)
{
    static const char ballast[100000];
    if (e->kind == 1)
        return;
    start(lp, state);
    if (hpsk_self(lp) == 0)
        sleep_microseconds(100);
    else if (e->time <= 130)
        hpsk_send(lp, 1, 1e6, 1, ballast, sizeof ballast);
}

TEST(speculation_is_undone_when_memory_runs_short)
{
    hpsk_lp_type type = {.init = start, .event = hoard};
    hpsk_settings settings = {.threads = 2,
                              .balance = HPSK_BALANCE_OFF,
                              .memory_limit = 16 << 20,
                              .sync = HPSK_SYNC_OPTIMISTIC};
    run_result result = run_model(&(hpsk_model){.lps = 2, .type = &type}, settings, 300);
    ck_assert_str_eq(result.error, "");
    ck_assert_uint_eq(result.summary.events_committed, 598);
    /* No event crosses between the LPs, so nothing else can roll back. */
    ck_assert_uint_gt(result.summary.events_rolled_back, 0);
}

/* Events fill three fifths of the limit, and each is replaced when it runs. */
static void start_crowd(hpsk_lp *lp, void *state)
{
    static const char ballast[200];
    (void)state;
    for (int i = 0; i < 1200; i++)
        hpsk_send(lp, hpsk_self(lp), 10 * hpsk_uniform(lp), 0, ballast, sizeof ballast);
}

static void renew(hpsk_lp *lp, void *state, const hpsk_event *e)
{
    (void)state;
    hpsk_send(lp, hpsk_self(lp), 10, 0, e->data, e->size);
}

TEST(moving_lps_does_not_need_their_memory_twice)
{
    hpsk_lp_type type = {.lookahead = 0.2, .init = start_crowd, .event = renew};
    hpsk_settings settings = {.threads = 3,
                              .sync = HPSK_SYNC_CONSERVATIVE,
                              .balance = HPSK_BALANCE_RESTLESS,
                              .memory_limit = 32 << 20};
    run_result result = run_model(&(hpsk_model){.lps = 64, .type = &type}, settings, 60);
    ck_assert_str_eq(result.error, "");
    ck_assert_uint_gt(result.summary.lps_migrated, 640);
}

/* Blocks of many sizes, each filled with its own number, come and go in a random order. */
#define HELD_BLOCKS 24

static void churn(hpsk_lp *lp, void *state, const hpsk_event *e)
{
    (void)e;
    uint64_t pick = hpsk_integer(lp, HELD_BLOCKS);
    size_t **block = (size_t **)state + pick;
    for (size_t i = 1; *block && i < **block; i++)
        if ((*block)[i] != pick)
            hpsk_fail(lp, "two blocks overlap");
    hpsk_free(lp, *block);
    size_t words = 1 + hpsk_integer(lp, (uint64_t)2 << hpsk_integer(lp, 10));
    *block = hpsk_malloc(lp, words * sizeof **block);
    for (size_t i = 0; *block && i < words; i++)
        (*block)[i] = i == 0 ? words : pick;
    start(lp, state);
}

BULKY_TESTS(freed_blocks_of_every_size_are_used_again, 1)
{
    hpsk_lp_type type = {.state_size = HELD_BLOCKS * sizeof(void *), .init = start, .event = churn};
    run_result result = run_model(&(hpsk_model){.lps = 2, .type = &type},
                                  (hpsk_settings){.threads = 1, .memory_limit = 4 << 20}, 20000);
    ck_assert_str_eq(result.error, "");
}

static void multiply(hpsk_lp *lp, void *state, const hpsk_event *e)
{
    (void)state;
    (void)e;
    if (*(const int *)hpsk_data(lp) % 2)
        hpsk_malloc(lp, 5000);
    for (int i = 0; i < 2; i++)
        hpsk_send(lp, hpsk_integer(lp, 4), 1 + hpsk_uniform(lp), 0, NULL, 0);
}

TESTS(a_model_that_outgrows_memory_fails_clearly, 8)
{
    hpsk_lp_type type = {.lookahead = 1, .init = start, .event = multiply};
    hpsk_settings settings = {.threads = 3, .memory_limit = 8 << 20};
    settings.sync = (hpsk_sync)(HPSK_SYNC_SEQUENTIAL + _i / 2);
    run_result result =
        run_model(&(hpsk_model){.lps = 4, .type = &type, .data = &_i}, settings, 1e9);
    ck_assert_int_eq(result.status, HPSK_FAILED);
    assert_contains(result.error, "out of memory");
    assert_contains(result.error, "8 MiB");
}

TEST(too_many_lps_for_the_limit_are_refused_at_once)
{
    hpsk_lp_type type = {.event = multiply};
    run_result result = run_model(&(hpsk_model){.lps = HPSK_MAX_LPS, .type = &type},
                                  (hpsk_settings){.memory_limit = 1 << 30}, 1);
    assert_contains(result.error, "out of memory");
}
