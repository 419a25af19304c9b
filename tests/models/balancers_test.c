/* The fabric's balancers, told of replies by hand. */
#include "balancing/schemes.h"
#include "harness.h"

#define MOST_PATHS 1024

static const uint32_t path_counts[] = {1, 2, 16, 100, 128, 256, 257, MOST_PATHS};

static struct {
    const hpsk_balancer *balancer;
    hpsk_network network;
    hpsk_sender sender;
    void *state;
} flow;

static void end_flow(void)
{
    hpsk_generator_destroy(flow.sender.lp);
    free(flow.state);
}

static void begin_flow(const hpsk_balancer *b, uint32_t paths)
{
    flow.balancer = b;
    flow.network = (hpsk_network){.paths = paths};
    flow.sender = (hpsk_sender){hpsk_generator_create(paths, 0), &flow.network, .now = 1};
    flow.state = calloc(1, b->state_size + b->path_size * paths);
}

static uint32_t choose(void)
{
    uint32_t path = flow.balancer->choose(&flow.sender, flow.state);
    ck_assert_uint_lt(path, flow.network.paths);
    return path;
}

static void tell(hpsk_feedback f)
{
    flow.balancer->hear(&flow.sender, flow.state, &f);
}

static int times_chosen(uint32_t path, int packets)
{
    int times = 0;
    for (int i = 0; i < packets; i++)
        times += choose() == path;
    return times;
}

TESTS(a_round_uses_each_path_once, 3 * LENGTH(path_counts))
{
    const hpsk_balancer *balancers[] = {&oblivious_scheme, &bitmap_scheme, &mixed_scheme};
    uint32_t paths = path_counts[_i / 3];
    begin_flow(balancers[_i % 3], paths);
    int uses[MOST_PATHS] = {0};
    for (int round = 0; round < 3; round++)
        for (uint32_t i = 0; i < paths; i++)
            ck_assert_int_eq(uses[choose()]++, round);
    end_flow();
}

/* In five rounds of 16 paths. The bits of `_i` choose the balancer and the reply. */
TESTS(a_congested_path_misses_its_turns, 8)
{
    const hpsk_feedback replies[] = {{HPSK_ACKNOWLEDGED, .path = 5, .marked = true},
                                     {HPSK_TRIMMED, .path = 5},
                                     {HPSK_TRIMMED, .path = 5, .marked = true, .at_last_hop = true},
                                     {HPSK_TIMED_OUT}};
    const int missed[] = {1, 4, 1, 0};
    begin_flow(_i & 1 ? &mixed_scheme : &bitmap_scheme, 16);
    tell(replies[_i / 2]);
    ck_assert_int_eq(times_chosen(5, missed[_i / 2] * 15), 0);
    ck_assert_int_eq(times_chosen(5, (5 - missed[_i / 2]) * 16), 5 - missed[_i / 2]);
    end_flow();
}

TEST(a_packet_is_sent_when_all_paths_are_congested)
{
    begin_flow(&bitmap_scheme, 4);
    for (uint32_t i = 0; i < 400; i++)
        tell((hpsk_feedback){HPSK_TRIMMED, .path = i % 4});
    ck_assert_int_gt(times_chosen(3, 200), 0);
    end_flow();
}

/* Of more than eight, REPS keeps the newest and mixed the oldest. */
TESTS(good_paths_are_used_again_once_and_in_order, 2)
{
    begin_flow(_i ? &reps_scheme : &mixed_scheme, MOST_PATHS);
    for (uint32_t i = 0; i < 10; i++) {
        tell((hpsk_feedback){HPSK_ACKNOWLEDGED, .path = 100 * i});
        tell((hpsk_feedback){HPSK_ACKNOWLEDGED, .path = 7, .marked = true});
        tell((hpsk_feedback){HPSK_TRIMMED, .path = 9});
    }
    for (uint32_t i = 0; i < 8; i++)
        ck_assert_uint_eq(choose(), 100 * (_i ? i + 2 : i));
    ck_assert_int_lt(times_chosen(500, 80), 3);
    end_flow();
}

TEST(reps_keeps_to_known_paths_for_a_while_after_a_time_out)
{
    begin_flow(&reps_scheme, MOST_PATHS);
    tell((hpsk_feedback){HPSK_ACKNOWLEDGED, .path = 300});
    tell((hpsk_feedback){HPSK_ACKNOWLEDGED, .path = 700});
    tell((hpsk_feedback){HPSK_TIMED_OUT});
    ck_assert_int_eq(times_chosen(300, 20), 10);
    ck_assert_int_eq(times_chosen(700, 20), 10);
    flow.sender.now += 20000;
    tell((hpsk_feedback){HPSK_ACKNOWLEDGED, .path = 900});
    ck_assert_int_lt(times_chosen(900, 16), 2);
    ck_assert_uint_eq(choose(), 900);
    ck_assert_int_lt(times_chosen(300, 40), 3);
    end_flow();
}

TEST(shortest_queue_shares_ties_and_takes_no_longer_queue)
{
    const uint64_t queued[] = {9000, 64, 4150, 64, 65};
    hpsk_choice choice = {hpsk_generator_create(1, 0), .count = LENGTH(queued), .queued = queued};
    int uses[LENGTH(queued)] = {0};
    for (int i = 0; i < 100; i++)
        uses[shortest_queue_scheme.choose(&choice, NULL)]++;
    ck_assert(uses[1] > 20 && uses[3] > 20 && uses[1] + uses[3] == 100);
    hpsk_generator_destroy(choice.lp);
}
