/* Messages give the model's names for its LPs. */
#include "harness.h"

#include <stdatomic.h>
#include <stdio.h>

enum { FAIL, ABORT, BREACH, SEND_NOWHERE, COUNT_OUTSIDE };

static void name_of(hpsk_id id, char *name, size_t size, const void *data)
{
    const char *const *names = data;
    ck_assert_uint_lt(id, 4);
    if (names[id])
        (void)snprintf(name, size, "%s", names[id]);
}

static void handle(hpsk_lp *lp, void *state, const hpsk_event *e)
{
    static atomic_int calls;
    (void)state;
    if (e->kind == FAIL)
        hpsk_fail(lp, "no luck");
    else if (e->kind == ABORT)
        abort();
    else if (e->kind != COUNT_OUTSIDE)
        hpsk_send(lp, e->kind == BREACH ? 1 : 9, 0.5, 0, NULL, 0);
    else if (e->sender == HPSK_OUTSIDE)
        hpsk_send(lp, 1, 1, COUNT_OUTSIDE, NULL, 0);
    else
        hpsk_printf(lp, "%d", calls++);
}

#define TEN "\u00e9\u00e9\u00e9\u00e9\u00e9\u00e9\u00e9\u00e9\u00e9\u00e9"
static const char *names[] = {"north", "100%s\nsouth", NULL, TEN TEN TEN TEN};
static const hpsk_lp_type type = {.name = "gate", .lookahead = 1, .event = handle};
static const hpsk_model gates = {.lps = 4, .type = &type, .data = names, .name_of = name_of};

static const struct {
    hpsk_id to;
    int kind;
    hpsk_settings settings;
    const char *message;
} cases[] = {
    {0, FAIL, {0}, "LP 0 \"north\" (gate) at time 0: no luck"},
    {2, FAIL, {0}, "LP 2 (gate) at time 0: no luck"},
    {3, FAIL, {0}, "LP 3 \"" TEN TEN TEN "\u00e9\" (gate)"},
    {0, ABORT, {.contain_faults = true}, "LP 0 \"north\" (gate) at time 0: "},
    {0, BREACH, {0}, "bad send to LP 1 \"100%s south\" with delay 0.5: that breaches"},
    {0, SEND_NOWHERE, {0}, "bad send to LP 9 with delay 0.5"},
    {0, COUNT_OUTSIDE, {.verify = true}, "on LP 1 \"100%s south\" from LP 0 \"north\" wrote"},
    {0, COUNT_OUTSIDE, {.check_rollback = true}, "from LP 0 \"north\" was undone"}};

TESTS(failures_name_their_lps, LENGTH(cases))
{
    run_result result;
    hpsk_simulation *sim = run_begin(&gates, cases[_i].settings, &result);
    hpsk_inject(sim, &(hpsk_message){.to = cases[_i].to, .kind = cases[_i].kind});
    hpsk_run(sim, 10);
    run_end(sim, &result);
    assert_contains(result.error, cases[_i].message);
}

TEST(refusals_name_their_lps)
{
    hpsk_simulation *sim;
    hpsk_create(&gates, NULL, &sim);
    ck_assert_int_eq(hpsk_inject(sim, &(hpsk_message){.delay = -1}), HPSK_INVALID);
    assert_contains(hpsk_error(sim), "for LP 0 \"north\" at");
    hpsk_destroy(sim);

    hpsk_model linked = gates;
    linked.links = &(hpsk_link){0, 7};
    linked.link_count = 1;
    run_result result = run_model(&linked, (hpsk_settings){0}, 1);
    assert_contains(result.error, "from LP 0 \"north\" to LP 7, names an LP that does not exist");
}
