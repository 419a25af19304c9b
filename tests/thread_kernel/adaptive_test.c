/* The judges. What they gain is for the benchmarks. */
#include "harness.h"
#include "models/phold/phold.h"
#include "thread_kernel/tuning/neural_net.h"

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
