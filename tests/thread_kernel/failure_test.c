/* After a failure nobody undoes anything. The failure can set the limit below what other threads
 * have committed, and an anti-event would then name an event whose memory is free. */
#include "harness.h"
#include "thread_kernel/undo/rollback.h"

enum { RACER, FOLLOWER };

#define TICKS 8

typedef struct {
    atomic_int ticks, reversed;
    bool follower_fails;
} witness;

static witness *witness_of(hpsk_lp *lp)
{
    return (witness *)hpsk_data(lp);
}

static void start(hpsk_lp *lp, void *state)
{
    (void)state;
    hpsk_send(lp, hpsk_self(lp), hpsk_self(lp) == RACER ? 1 : 0.25, 0, NULL, 0);
}

static void race(hpsk_lp *lp, void *state, const hpsk_event *e)
{
    (void)state, (void)e;
    hpsk_printf(lp, "tick\n");
    hpsk_send(lp, FOLLOWER, 0.25, 0, NULL, 0);
    hpsk_send(lp, RACER, 1, 0, NULL, 0);
    witness_of(lp)->ticks++;
}

static void reverse(hpsk_lp *lp, void *state, const hpsk_event *e)
{
    (void)state, (void)e;
    witness_of(lp)->reversed++;
}

/* Holds global time back until the racer has speculated to the end. */
static void follow(hpsk_lp *lp, void *state, const hpsk_event *e)
{
    (void)state, (void)e;
    const witness *w = witness_of(lp);
    while (w->ticks < TICKS)
        sleep_microseconds(200);
    if (w->follower_fails)
        hpsk_fail(lp, "the follower fails");
}

static unsigned own_type(hpsk_id id, const void *data)
{
    (void)data;
    return (unsigned)id;
}

static bool refuse_output(unsigned stream, const void *bytes, size_t size, void *data)
{
    (void)stream, (void)bytes, (void)size, (void)data;
    return false;
}

/* The racer's thread fails when it writes the first tick's output. It has yet to commit a later
 * tick, whose event the follower is free to run. Or else the follower's thread fails. */
TESTS(no_thread_undoes_its_speculation_after_a_failure, 2)
{
    witness w = {.follower_fails = _i};
    hpsk_lp_type types[] = {[RACER] = {.init = start, .event = race, .reverse = reverse},
                            [FOLLOWER] = {.conservative = true, .init = start, .event = follow}};
    hpsk_model model = {.lps = 2, .type = types, .type_count = 2, .data = &w, .type_of = own_type};
    hpsk_settings settings = {.threads = 2,
                              .sync = HPSK_SYNC_HYBRID,
                              .balance = HPSK_BALANCE_OFF,
                              .output = refuse_output};
    hpsk_simulation *sim;
    ck_assert_int_eq(hpsk_create(&model, &settings, &sim), HPSK_OK);
    ck_assert_int_eq(hpsk_run(sim, TICKS + 1), HPSK_FAILED);
    assert_contains(hpsk_error(sim), w.follower_fails ? "the follower fails" : "output");
    hpsk_destroy(sim);
    ck_assert_int_eq(w.ticks, TICKS);
    ck_assert_int_eq(w.reversed, 0);
}

/* The kernel has no world, so it could not even look for the event's LP. */
TEST(anti_events_are_dropped_while_a_failed_run_closes)
{
    static bounds closing = {.doomed = true, .stage = STAGE_CLOSING};
    static event late;
    static event *recalled[] = {&late};
    static mail post = {.recalled = {.items = recalled, .count = 1}};
    annihilate_recalled(&(undo){.bounds = &closing, .mail = &post});
    ck_assert_uint_eq(post.recalled.count, 0);
    ck_assert_uint_eq(late.flags, 0);
}
