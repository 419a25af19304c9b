/* Ties, zero delays and bad sends. */
#include "harness.h"
#include "kernel/population.h"
#include "process_kernel/simulation.h"

static const hpsk_settings defaults;

static void post(hpsk_lp *lp, hpsk_id to, double delay, int priority, int kind)
{
    hpsk_post(lp, &(hpsk_message){.to = to, .delay = delay, .priority = priority, .kind = kind});
}

static void send_ties(hpsk_lp *lp, void *state)
{
    (void)state;
    int self = (int)hpsk_self(lp);
    post(lp, 0, 1, 0, 'a' + 2 * self);
    post(lp, 0, 1, 0, 'b' + 2 * self);
    if (self == 2)
        post(lp, 0, 1, -1, '<');
    if (self == 0)
        post(lp, 0, 1, 1, '>');
}

static void print_kind(hpsk_lp *lp, void *state, const hpsk_event *e)
{
    (void)state;
    hpsk_printf(lp, "%c", e->kind);
    if (e->kind == '<')
        post(lp, 0, 0, -9, '!');
}

static const hpsk_lp_type tied = {.init = send_ties, .event = print_kind};

TEST(ties_go_by_depth_then_priority_then_sender_then_sending)
{
    run_result result = assert_same_everywhere(&(hpsk_model){.lps = 3, .type = &tied}, defaults, 2);
    ck_assert_str_eq(result.output, "<abcdef>!");
}

/* The recipe of docs/api.md. LP 0 is the arbiter, and grants the highest id that asked. In cycle t,
 * the cores up to 4 - t ask, each after as many steps with no delay as its id. */
enum { STEP, REQUEST, ARBITRATE, GRANT };

typedef struct {
    hpsk_id winner;
    uint64_t requests, steps;
} party;

static void plan_cycles(hpsk_lp *lp, void *state)
{
    (void)state;
    for (hpsk_id cycle = 1; hpsk_self(lp) > 0 && cycle + hpsk_self(lp) <= 4; cycle++)
        hpsk_send(lp, hpsk_self(lp), (double)cycle, STEP, NULL, 0);
}

static void take_part(hpsk_lp *lp, void *state, const hpsk_event *e)
{
    party *me = state;
    if (e->kind == STEP) {
        bool asks = ++me->steps % hpsk_self(lp) == 0;
        hpsk_send(lp, asks ? 0 : hpsk_self(lp), 0, asks ? REQUEST : STEP, NULL, 0);
    } else if (e->kind == REQUEST) {
        if (me->requests == 0 || e->sender > me->winner)
            me->winner = e->sender;
        if (me->requests++ == 0)
            hpsk_send(lp, hpsk_self(lp), 0.5, ARBITRATE, NULL, 0);
    } else if (e->kind == ARBITRATE) {
        hpsk_printf(lp, "%d asked, ", (int)me->requests);
        hpsk_send(lp, me->winner, 0.5, GRANT, NULL, 0);
        me->requests = 0;
    } else {
        hpsk_printf(lp, "%d won at %g; ", (int)hpsk_self(lp), e->time);
    }
}

TEST(an_arbiter_half_a_cycle_later_sees_every_request)
{
    hpsk_lp_type type = {.state_size = sizeof(party), .init = plan_cycles, .event = take_part};
    run_result result = assert_same_everywhere(&(hpsk_model){.lps = 4, .type = &type}, defaults, 9);
    ck_assert_str_eq(result.output,
                     "3 asked, 3 won at 2; 2 asked, 2 won at 3; 1 asked, 1 won at 4; ");
}

static void send_exactly(hpsk_lp *lp, void *state)
{
    (void)state;
    hpsk_send_message(lp, &(hpsk_message){.time = 0.3, .priority = 1, .kind = 'b'});
    hpsk_send_message(lp, &(hpsk_message){.delay = 0.1 + 0.2, .priority = -1, .kind = 'c'});
    hpsk_send_message(lp, &(hpsk_message){.time = 0.3, .kind = 'a'});
}

TEST(a_message_with_no_ticket_keeps_its_time_and_priority)
{
    hpsk_lp_type type = {.init = send_exactly, .event = print_kind};
    run_result result = assert_same_everywhere(&(hpsk_model){.lps = 2, .type = &type}, defaults, 1);
    ck_assert_str_eq(result.output, "aabbcc");
}

static void send_with_tie_breaks(hpsk_lp *lp, void *state)
{
    (void)state;
    int self = (int)hpsk_self(lp);
    hpsk_send_message(lp, &(hpsk_message){.delay = 1,
                                          .kind = 'd' - self,
                                          .tie_break = (uint16_t)(UINT16_MAX - self)});
    hpsk_send_message(lp, &(hpsk_message){.delay = 1, .priority = 1, .kind = 'e' + self});
    hpsk_send_message(lp, &(hpsk_message){.delay = 1, .kind = 'a' + self});
}

TEST(a_tie_break_counts_after_the_priority_and_before_the_sender)
{
    hpsk_lp_type type = {.init = send_with_tie_breaks, .event = print_kind};
    run_result result = assert_same_everywhere(&(hpsk_model){.lps = 2, .type = &type}, defaults, 2);
    ck_assert_str_eq(result.output, "abcdef");
}

TEST(shuffling_ties_gives_another_order_that_keeps_priorities)
{
    hpsk_model model = {.lps = 12, .type = &tied};
    run_result plain = run_model(&model, defaults, 2);
    run_result first = assert_same_everywhere(&model, (hpsk_settings){.shuffle_ties = 1}, 2);
    run_result second = run_model(&model, (hpsk_settings){.shuffle_ties = 2}, 2);
    ck_assert_str_ne(first.output, plain.output);
    ck_assert_str_ne(first.output, second.output);
    ck_assert_uint_ne(first.summary.digest, plain.summary.digest);
    ck_assert_int_eq(first.output[0], '<');
    ck_assert_str_eq(first.output + 25, ">!");
}

static void start_crowd(hpsk_lp *lp, void *state)
{
    (void)state;
    hpsk_send(lp, hpsk_self(lp), 1, 60, NULL, 0);
}

static void jostle(hpsk_lp *lp, void *state, const hpsk_event *e)
{
    uint64_t *hash = state;
    *hash = *hash * 31 + e->sender + 1;
    if (hpsk_self(lp) == 0 && e->kind % 8 == 0)
        sleep_microseconds(50);
    if (e->kind > 0)
        hpsk_send(lp, *hash % 50, 0, e->kind - 1, NULL, 0);
}

TEST(all_events_may_share_one_time)
{
    hpsk_lp_type type = {.state_size = 8, .init = start_crowd, .event = jostle};
    run_result result =
        assert_same_everywhere(&(hpsk_model){.lps = 50, .type = &type}, defaults, 2);
    ck_assert_uint_eq(result.summary.events_committed, 3050);
    ck_assert_uint_gt(result.summary.events_rolled_back, 0);
}

static void start_chain(hpsk_lp *lp, void *state)
{
    (void)state;
    if (hpsk_self(lp) == 0)
        hpsk_send(lp, 0, 2.5, 0, hpsk_data(lp), sizeof(uint64_t));
}

static void hop(hpsk_lp *lp, void *state, const hpsk_event *e)
{
    (void)state;
    uint64_t left = *(const uint64_t *)e->data - 1;
    if (left > 0)
        hpsk_send(lp, left / 64 % 2, 0, 0, &left, sizeof left);
}

static const hpsk_lp_type chained = {.init = start_chain, .event = hop};

BULKY_TESTS(a_chain_of_a_million_hops_needs_little_memory, 2)
{
    uint64_t hops = 1000000;
    hpsk_settings settings = {.threads = 2, .memory_limit = 4 << 20};
    settings.sync = _i ? HPSK_SYNC_OPTIMISTIC : HPSK_SYNC_SEQUENTIAL;
    run_result result =
        run_model(&(hpsk_model){.lps = 2, .type = &chained, .data = &hops}, settings, 3);
    ck_assert_str_eq(result.error, "");
    ck_assert_uint_eq(result.summary.events_committed, hops);
}

TEST(an_endless_chain_fails_at_the_stated_depth)
{
    uint64_t hops = 1 << 30;
    hpsk_model model = {.lps = 2, .type = &chained, .data = &hops, .max_chain_depth = 500};
    run_result result = assert_same_everywhere(&model, defaults, 3);
    ck_assert_int_eq(result.status, HPSK_FAILED);
    assert_contains(result.error, "LP 0 at time 2.5");
    assert_contains(result.error, "limit of 500");
}

static void start_late(hpsk_lp *lp, void *state)
{
    (void)state;
    hpsk_send(lp, hpsk_self(lp), 1e20, 3, NULL, 0);
}

static void creep(hpsk_lp *lp, void *state, const hpsk_event *e)
{
    (void)state;
    hpsk_printf(lp, "%d", e->kind);
    if (e->kind > 0)
        hpsk_send(lp, 1 - hpsk_self(lp), 1, e->kind - 1, NULL, 0);
}

TEST(a_delay_too_small_for_the_clock_is_ordered_as_zero)
{
    hpsk_lp_type type = {.lookahead = 1, .init = start_late, .event = creep};
    run_result result =
        assert_same_everywhere(&(hpsk_model){.lps = 2, .type = &type}, defaults, INFINITY);
    ck_assert_str_eq(result.output, "33221100");
    ck_assert_uint_eq(result.summary.delays_absorbed, 6);
    ck_assert_int_eq(result.summary.end_reason, HPSK_END_DRAINED);
}

static const struct {
    hpsk_message message;
    const char *complaint;
} bad_sends[] = {
    {{.to = 0, .delay = -1}, "to LP 0 with delay -1: the delay is negative"},
    {{.to = 0, .delay = NAN}, "to LP 0 with delay nan: the delay is not a number"},
    {{.to = 0, .delay = INFINITY}, "not finite"},
    {{.to = 5, .delay = 2}, "to LP 5 with delay 2: there is no such LP"},
    {{.to = HPSK_OUTSIDE, .delay = 2}, "there is no such LP"},
    {{.to = 0, .delay = 0.5}, "to LP 0 with delay 0.5: that breaches its lookahead of 1"},
    {{.to = 0, .time = 3.5}, "breaches its lookahead"},
    {{.to = 0, .time = 2}, "the delay is negative"},
    {{.to = 0, .delay = 2, .time = 9}, "both a time and a delay"},
    {{.to = 0, .delay = 2, .kind = -1}, "kind"},
    {{.to = 0, .delay = 2, .priority = 40000}, "priority"},
    {{.to = 0, .delay = 2, .size = 8}, "no data"},
    {{.to = 0, .delay = 2, .data = "", .size = HPSK_MAX_PAYLOAD + 1}, "limit of 16 MiB"},
};

static void start_ticking(hpsk_lp *lp, void *state)
{
    (void)state;
    hpsk_send(lp, hpsk_self(lp), 1, 0, NULL, 0);
}

/* LPs 2 to 4 all go wrong at time 3, and LP 2 is first. */
static void tick_then_err(hpsk_lp *lp, void *state, const hpsk_event *e)
{
    const hpsk_message *m = hpsk_data(lp);
    hpsk_printf(lp, "%d", (int)hpsk_self(lp));
    if (e->time < 3 || hpsk_self(lp) < 2)
        start_ticking(lp, state);
    else if (m->time != 0 || m->priority != 0)
        hpsk_post(lp, m);
    else
        hpsk_send(lp, m->to, m->delay, m->kind, m->data, m->size);
}

TESTS(a_bad_send_is_the_same_error_everywhere, LENGTH(bad_sends))
{
    hpsk_lp_type type = {"ticker", .lookahead = 1, .init = start_ticking, .event = tick_then_err};
    hpsk_model model = {.lps = 5, .type = &type, .data = (void *)&bad_sends[_i].message};
    run_result result = assert_same_everywhere(&model, defaults, 10);
    ck_assert_int_eq(result.status, HPSK_FAILED);
    assert_contains(result.error, "LP 2 (ticker) at time 3: ");
    assert_contains(result.error, bad_sends[_i].complaint);
    ck_assert_str_eq(result.output, "0123401234012");
}

static void send_four(hpsk_lp *lp, void *state, const hpsk_event *e)
{
    (void)state;
    hpsk_printf(lp, "%d", e->kind);
    for (int kind = 1; e->kind == 0 && kind <= 4; kind++)
        hpsk_send(lp, 1, 1, kind, NULL, 0);
}

/* Four billion events would take minutes, so the counters are wound forward. */
TEST(counters_pass_two_to_the_thirty_second)
{
    const uint64_t nearly = ((uint64_t)1 << 32) - 2;
    hpsk_lp_type type = {.lookahead = 1, .event = send_four};
    run_result result;
    hpsk_simulation *sim =
        run_begin(&(hpsk_model){.lps = 2, .type = &type}, (hpsk_settings){.threads = 2}, &result);
    simulation_context(sim, 0)->counts.committed = nearly;
    population_record(simulation_context(sim, 0), 0)->core.marks += nearly * ONE_SEND;
    hpsk_inject(sim, &(hpsk_message){.to = 0});
    hpsk_run(sim, INFINITY);
    run_end(sim, &result);
    ck_assert_str_eq(result.output, "01234");
    ck_assert_uint_eq(result.summary.events_committed, nearly + 5);
}
