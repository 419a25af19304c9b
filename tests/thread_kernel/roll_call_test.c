#include "harness.h"
#include "kernel/random.h"
#include "thread_kernel/roll_call.h"

#include <pthread.h>
#include <sched.h>

TEST(only_the_last_answer_ends_a_round_in_any_order)
{
    static roll_call r;
    static unsigned order[HPSK_MAX_THREADS];
    random_stream dice = random_seeded(1, 2);
    for (unsigned threads = HPSK_MAX_THREADS; threads > 0; threads--) {
        roll_call_set(&r, threads);
        for (int round = 0; round < 3; round++) {
            for (unsigned i = 0; i < threads; i++) {
                unsigned other = (unsigned)(random_next(&dice) % (i + 1));
                order[i] = order[other];
                order[other] = i;
            }
            for (unsigned i = 0; i < threads; i++)
                if (roll_call_answer(&r, order[i]) != (i == threads - 1))
                    ck_abort_msg("answer %u of %u", i, threads);
        }
    }
}

TESTS(thread_0_can_wait_to_go_last, 2)
{
    static roll_call r;
    for (unsigned threads = 1; threads <= 70; threads++) {
        roll_call_set(&r, threads);
        for (unsigned i = 1; i < threads; i++) {
            ck_assert(!roll_call_lacks_only_first(&r));
            ck_assert(!roll_call_answer(&r, _i ? i : threads - i));
        }
        ck_assert(roll_call_lacks_only_first(&r));
        ck_assert(roll_call_answer(&r, 0));
    }
}

#define MEMBERS 11
#define ROUNDS 2000

typedef struct {
    roll_call roll;
    atomic_uint joined, round;
    unsigned written[MEMBERS];
} meeting;

static void *attend(void *argument)
{
    meeting *m = argument;
    unsigned self = atomic_fetch_add(&m->joined, 1);
    for (unsigned round = 1; round <= ROUNDS; round++) {
        m->written[self] = round;
        if (roll_call_answer(&m->roll, self)) {
            for (int i = 0; i < MEMBERS; i++)
                if (m->written[i] != round)
                    ck_abort_msg("thread %d is missing from round %u", i, round);
            atomic_store_explicit(&m->round, round, memory_order_release);
        }
        while (atomic_load_explicit(&m->round, memory_order_acquire) < round)
            sched_yield();
    }
    return NULL;
}

TEST(the_last_thread_sees_what_all_the_others_wrote)
{
    static meeting m;
    pthread_t threads[MEMBERS];
    roll_call_set(&m.roll, MEMBERS);
    for (int i = 0; i < MEMBERS; i++)
        ck_assert_int_eq(pthread_create(&threads[i], NULL, attend, &m), 0);
    for (int i = 0; i < MEMBERS; i++)
        pthread_join(threads[i], NULL);
    ck_assert_uint_eq(m.round, ROUNDS);
}
