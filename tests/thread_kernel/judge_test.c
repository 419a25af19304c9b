/* The judges. What they gain is for the benchmarks. */
#include "harness.h"
#include "models/phold/phold.h"
#include "thread_kernel/judge/neural_judge.h"
#include "thread_kernel/judge/rule.h"

/* Events survive unless exactly one of two inputs is high, which no linear rule can learn. */
TEST(the_network_learns_what_no_line_separates)
{
    neural_net net;
    neural_net_init(&net);
    for (int step = 0; step < 20000; step++) {
        bool first = step & 1;
        bool second = step & 2;
        float inputs[NET_INPUTS] = {first ? 2.0F : 0.0F, second ? 2.0F : 0.0F};
        float alike = first == second ? 1.0F : 0.0F;
        if (step >= 19996)
            ck_assert_float_eq_tol(neural_net_predict(&net, inputs), alike, 0.1F);
        neural_net_learn(&net, inputs, alike);
    }
}

/* Runs a batch that lies so far past the horizon, if it is allowed, and undoes all or none of it.
 */
static size_t offer(neural_judge *j, prospect *p, double distance, bool undone)
{
    p->past_horizon = p->past_gvt = distance;
    size_t allowed = neural_judge_allows(j, p, 1000);
    neural_judge_ran(j, allowed, 0);
    for (size_t i = 0; undone && i < allowed; i++)
        neural_judge_undone(j, p->next_record + i);
    p->next_record += allowed;
    neural_judge_round(j, 1, 1);
    return allowed;
}

TEST(the_network_refuses_what_is_always_undone_unless_nothing_is_at_stake)
{
    static neural_judge j;
    neural_judge_init(&j);
    prospect p = {.undoing_ratio = 1};
    for (uint64_t i = 0; i < 2000; i++) {
        bool far = scramble(i) % 2;
        p.at_stake = scramble(i) % 3 ? 0 : 100;
        offer(&j, &p, far ? 50 : 0.1, far);
    }
    p.at_stake = 100;
    ck_assert_uint_eq(offer(&j, &p, 50, true), 0);
    ck_assert_uint_gt(offer(&j, &p, 0.1, false), 0);
    ck_assert_uint_eq(neural_judge_allows(&j, &p, 3), 3);
    p.at_stake = 0;
    ck_assert_uint_gt(offer(&j, &p, 50, true), 0);
    ck_assert_double_gt(j.score.called_right, 0.9 * j.score.events);
}

TEST(the_network_dares_less_when_undoing_costs_more)
{
    static neural_judge j;
    neural_judge_init(&j);
    prospect p = {0};
    for (uint64_t i = 0; i < 2000; i++)
        offer(&j, &p, 1, i % 8 == 0);
    p.at_stake = 1;
    ck_assert_uint_gt(neural_judge_allows(&j, &p, 10), 0);
    p.undoing_ratio = 1e6;
    ck_assert_uint_eq(neural_judge_allows(&j, &p, 10), 0);
}

TEST(an_undone_event_counts_against_its_own_batch_alone)
{
    static neural_judge j;
    neural_judge_init(&j);
    for (uint64_t first = 100; first < 130; first += 10)
        neural_judge_ran(&j, neural_judge_allows(&j, &(prospect){.next_record = first}, 10), 5);
    for (uint64_t record = 95; record < 200; record += 20)
        neural_judge_undone(&j, record);
    ck_assert(j.batches[0].undone == 0 && j.batches[1].undone == 1 && j.batches[2].undone == 0);
}

TEST(the_rule_counts_each_event_and_each_undoing_once)
{
    rule_judge j = {0};
    rule_judge_round(&j, 100, 0);
    rule_judge_round(&j, 110, 40);
    rule_judge_round(&j, 110, 50);
    rule_judge_round(&j, 200, 50);
    ck_assert(j.score.events == 200 && j.score.called_right == 150);
}

TESTS(each_judge_reports_its_accuracy, 2)
{
    phold p;
    hpsk_model model = phold_model(&p);
    p.lps = 200;
    p.lookahead = 0;
    model.configure(&model, NULL);
    hpsk_settings settings = {.threads = 2, .judge = (hpsk_judge)_i, .balance = HPSK_BALANCE_OFF};
    hpsk_summary summary = run_model(&model, settings, 100).summary;
    ck_assert_int_eq(summary.sync, HPSK_SYNC_ADAPTIVE);
    ck_assert_uint_gt(summary.events_rolled_back, 0);
    ck_assert(summary.judge_accuracy > 0 && summary.judge_accuracy < 1);
    ck_assert(summary.judge_error > 0 && summary.judge_error < 1);
}
