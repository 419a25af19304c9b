/* The judge's network, the stance, and the choice of LPs to steal. What they gain is for the
 * benchmarks. */
#include "harness.h"
#include "models/phold/phold.h"
#include "process_kernel/simulation.h"
#include "thread_kernel/tuning/stealing.h"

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

typedef struct {
    stance stance;
    double now, committed;
} staged_run;

/* A second of rounds on a made-up clock. Returns the share of them that were bold. */
static double bold_share(staged_run *run, double cautious_rate, double bold_rate, bool in_doubt)
{
    const int rounds = 10000;
    int bold = 0;
    for (int i = 0; i < rounds; i++) {
        run->now += 1.0 / rounds;
        run->committed += (run->stance.bold ? bold_rate : cautious_rate) / rounds;
        bold += run->stance.bold;
        stance_review(&run->stance, run->now, (uint64_t)run->committed, in_doubt);
    }
    return (double)bold / rounds;
}

TEST(the_stance_follows_whichever_is_faster)
{
    staged_run run = {0};
    ck_assert_double_lt(bold_share(&run, 1.2e7, 1e7, true), 0.05);
    ck_assert_double_gt(bold_share(&run, 1e7, 1.2e7, true), 0.85);
    ck_assert(stance_prefers_bold(&run.stance));
    ck_assert_double_lt(bold_share(&run, 1e7, 1e7, true), 0.15);
    ck_assert(!stance_prefers_bold(&run.stance));
    ck_assert_double_gt(bold_share(&run, 1e7, 1.2e7, true), 0.85);
    ck_assert_double_lt(bold_share(&run, 1e7, 1.2e7, false), 0.01);
}

/* Thread 0 of two has LPs 0 to 255, all equally busy. Returns how many thread 1 steals. */
static uint64_t stolen(double event_seconds, bool talkative, double taker_load)
{
    phold p;
    hpsk_model model = phold_model(&p);
    p.lps = 512;
    model.configure(&model, NULL);
    hpsk_simulation *sim;
    ck_assert_int_eq(hpsk_create(&model, &(hpsk_settings){.threads = 2}, &sim), HPSK_OK);
    thread_kernel *leader = sim->team.members[0].kernel;
    leader->pace.event_seconds = event_seconds;
    leader->sampler.taken = WORK_SAMPLES;
    for (hpsk_id id = 0; id < WORK_SAMPLES; id++)
        leader->sampler.samples[id] = (work_sample){talkative ? 255 - id : id, id, event_seconds};
    steal_groups(leader, (double[]){1, taker_load});
    uint64_t moved = leader->context.counts.migrated;
    hpsk_destroy(sim);
    return moved;
}

TEST(a_theft_evens_out_the_load_unless_traffic_would_eat_the_gain)
{
    ck_assert_uint_eq(stolen(50e-9, false, 0.5), 64);
    ck_assert_uint_eq(stolen(50e-9, false, 1), 0);
    ck_assert_uint_eq(stolen(50e-9, true, 0.5), 0);
    ck_assert_uint_eq(stolen(5e-6, true, 0.5), 64);
}
