/* Stragglers by design: LP 0 is slow, and LP 1, on another thread, races ahead of it. */
#include "harness.h"

#include <stdatomic.h>

enum { TICK, GIFT };

typedef struct {
    atomic_int calls, met_the_impossible, reversed;
    atomic_bool raced;
    bool gift_comes;
    double last_commit;
    int commits;
} witness;

typedef struct {
    int ticks;
    bool has_gift;
} racer;

static witness *witness_of(hpsk_lp *lp)
{
    return (witness *)hpsk_data(lp);
}

static void start(hpsk_lp *lp, void *state)
{
    (void)state;
    hpsk_send(lp, hpsk_self(lp), hpsk_self(lp) == 0 ? 0.25 : 1, TICK, NULL, 0);
}

/* Holds its thread until the racer has passed time 5, if the racer can. */
static void dawdle(hpsk_lp *lp, void *state, const hpsk_event *e)
{
    (void)state;
    (void)e;
    for (int i = 0; i < 20000 && !witness_of(lp)->raced; i++)
        sleep_microseconds(500);
    if (witness_of(lp)->gift_comes)
        hpsk_send(lp, 1, 0.25, GIFT, NULL, 0);
}

static void race(hpsk_lp *lp, void *state, const hpsk_event *e)
{
    racer *me = state;
    witness *w = witness_of(lp);
    w->calls++;
    if (e->kind == GIFT) {
        me->has_gift = true;
        return;
    }
    hpsk_printf(lp, "%c", me->has_gift ? 'y' : 'n');
    if (++me->ticks == 5 && !me->has_gift) {
        w->met_the_impossible++;
        hpsk_fail(lp, "no gift");
    }
    if (me->ticks == 5)
        w->raced = true;
    hpsk_send(lp, 1, 1, TICK, NULL, 0);
}

static unsigned own_type(hpsk_id id, const void *data)
{
    (void)data;
    return (unsigned)id;
}

static run_result run_race(witness *w, hpsk_lp_type racing, hpsk_settings settings)
{
    racing.init = start;
    racing.state_size = racing.state_size ? racing.state_size : sizeof(racer);
    hpsk_lp_type types[] = {{.conservative = true, .init = start, .event = dawdle}, racing};
    settings.threads = 2;
    settings.balance = HPSK_BALANCE_OFF;
    return run_model(
        &(hpsk_model){.lps = 2, .type = types, .type_count = 2, .data = w, .type_of = own_type},
        settings, 9);
}

/* With each way of saving state: a copy, and a journal. */
TESTS(an_error_and_output_from_speculation_are_never_seen, 2)
{
    witness w = {.gift_comes = true};
    hpsk_lp_type type = {.event = race, .state_size = _i ? 4096 : 0};
    run_result result = run_race(&w, type, (hpsk_settings){0});
    ck_assert_str_eq(result.error, "");
    ck_assert_str_eq(result.output, "yyyyyyyy");
    ck_assert_int_eq(w.met_the_impossible, 1);
    ck_assert_uint_ge(result.summary.events_rolled_back, 5);
}

TEST(an_error_from_speculation_is_raised_if_it_commits)
{
    witness w = {0};
    run_result result = run_race(&w, (hpsk_lp_type){.event = race}, (hpsk_settings){0});
    ck_assert_str_eq(result.error, "LP 1 at time 5: no gift (in an event of kind 0 from LP 1)");
    ck_assert_str_eq(result.output, "nnnnn");
    ck_assert_int_eq(w.met_the_impossible, 2);
}

static void unrace(hpsk_lp *lp, void *state, const hpsk_event *e)
{
    racer *me = state;
    witness_of(lp)->reversed++;
    if (e->kind == GIFT)
        me->has_gift = false;
    else
        me->ticks--;
}

static void see_commit(hpsk_lp *lp, const hpsk_event *e)
{
    witness *w = witness_of(lp);
    if (hpsk_now(lp) != e->time || e->time <= w->last_commit)
        hpsk_fail(lp, "a commit is out of order");
    w->last_commit = e->time;
    w->commits++;
}

TEST(reverse_and_commit_handlers_see_each_event_once)
{
    witness w = {.gift_comes = true};
    hpsk_lp_type type = {.event = race, .reverse = unrace, .commit = see_commit};
    run_result result = run_race(&w, type, (hpsk_settings){0});
    ck_assert_str_eq(result.error, "");
    ck_assert_str_eq(result.output, "yyyyyyyy");
    ck_assert_int_ge(w.reversed, 5);
    ck_assert_uint_eq((uint64_t)w.reversed, result.summary.events_rolled_back);
    ck_assert_int_eq(w.commits, 9);
}

static void race_and_note(hpsk_lp *lp, void *state, const hpsk_event *e)
{
    *(bool *)hpsk_note(lp) = hpsk_speculating(lp);
    race(lp, state, e);
}

static void unrace_if_warned(hpsk_lp *lp, void *state, const hpsk_event *e)
{
    if (*(bool *)hpsk_note(lp) && !hpsk_speculating(lp))
        unrace(lp, state, e);
}

static void fail_if_speculating(hpsk_lp *lp, void *state, const hpsk_event *e)
{
    if (hpsk_speculating(lp))
        hpsk_fail(lp, "this may be undone");
    else
        race(lp, state, e);
}

TEST(only_an_event_that_was_told_it_speculates_is_undone)
{
    witness w = {.gift_comes = true};
    hpsk_lp_type type = {
        .event = race_and_note, .reverse = unrace_if_warned, .note_size = sizeof(bool)};
    run_result result = run_race(&w, type, (hpsk_settings){0});
    ck_assert_str_eq(result.output, "yyyyyyyy");
    ck_assert_int_ge(w.reversed, 5);
    ck_assert_uint_eq((uint64_t)w.reversed, result.summary.events_rolled_back);

    w = (witness){.gift_comes = true, .raced = true};
    result = run_race(&w, (hpsk_lp_type){.event = fail_if_speculating}, (hpsk_settings){0});
    ck_assert_str_eq(result.error, "");
    ck_assert_str_eq(result.output, "yyyyyyyy");
}

TESTS(a_conservative_lp_runs_each_event_once, 2)
{
    witness w = {.gift_comes = true, .raced = true};
    hpsk_settings settings = {.sync = _i ? HPSK_SYNC_OPTIMISTIC : HPSK_SYNC_HYBRID};
    run_result result = run_race(&w, (hpsk_lp_type){.event = race, .conservative = true}, settings);
    ck_assert_str_eq(result.output, "yyyyyyyy");
    ck_assert_int_eq(w.calls, 9);
}

/* The racer feeds a conservative LP, and takes it all back when the gift comes. */
static void race_and_tell(hpsk_lp *lp, void *state, const hpsk_event *e)
{
    racer *me = state;
    me->has_gift |= e->kind == GIFT;
    if (e->kind == GIFT)
        return;
    hpsk_send(lp, 2, 0, me->has_gift, NULL, 0);
    hpsk_send(lp, 1, 1, TICK, NULL, 0);
    if (e->time >= 5)
        witness_of(lp)->raced = true;
}

static void listen(hpsk_lp *lp, void *state, const hpsk_event *e)
{
    (void)state;
    witness_of(lp)->calls++;
    witness_of(lp)->met_the_impossible += e->kind == 0;
}

TEST(a_conservative_lp_never_sees_a_cancelled_event)
{
    witness w = {.gift_comes = true};
    hpsk_lp_type types[] = {{.conservative = true, .init = start, .event = dawdle},
                            {.state_size = sizeof(racer), .init = start, .event = race_and_tell},
                            {.conservative = true, .event = listen}};
    hpsk_model model = {.lps = 3, .type = types, .type_count = 3, .data = &w, .type_of = own_type};
    run_result result =
        run_model(&model, (hpsk_settings){.threads = 3, .balance = HPSK_BALANCE_OFF}, 9);
    ck_assert_uint_ge(result.summary.events_rolled_back, 5);
    ck_assert_int_eq(w.calls, 8);
    ck_assert_int_eq(w.met_the_impossible, 0);
}

/* LPs 0 and 1 rally across two threads. LP 2 shares a thread with LP 1, which has nothing else to
 * do between strokes than to run LP 2's distant tick. The last stroke sends LP 2 a gift. */
#define STROKES 3000

static void start_rally(hpsk_lp *lp, void *state)
{
    (void)state;
    if (hpsk_self(lp) != 1)
        hpsk_send(lp, hpsk_self(lp), hpsk_self(lp) == 0 ? 0.25 : 2 * STROKES, TICK, NULL, 0);
}

static void rally(hpsk_lp *lp, void *state, const hpsk_event *e)
{
    racer *me = state;
    hpsk_id self = hpsk_self(lp);
    me->ticks++;
    me->has_gift |= e->kind == GIFT;
    if (self == 2) {
        witness_of(lp)->raced = true;
        hpsk_printf(lp, "%d%c", me->ticks, me->has_gift ? 'y' : 'n');
    } else if (e->time < 1) {
        dawdle(lp, state, e);
        hpsk_send(lp, 1, 1, TICK, NULL, 0);
    } else {
        hpsk_send(lp, e->time < STROKES ? 1 - self : 2, 1, e->time < STROKES ? TICK : GIFT, NULL,
                  0);
    }
}

static unsigned first_apart(hpsk_id id, unsigned parts, const void *data)
{
    (void)data;
    return id > 0 ? parts - 1 : 0;
}

TESTS(an_event_far_ahead_can_be_undone_after_thousands_behind_it_commit, 2)
{
    witness w = {0};
    hpsk_lp_type type = {
        .state_size = _i ? 4096 : sizeof(racer), .init = start_rally, .event = rally};
    hpsk_model model = {.lps = 3, .type = &type, .data = &w, .place = first_apart};
    run_result result =
        run_model(&model, (hpsk_settings){.threads = 2, .balance = HPSK_BALANCE_OFF}, INFINITY);
    ck_assert_str_eq(result.output, "1y2y");
    ck_assert_uint_ge(result.summary.events_rolled_back, 1);
}
