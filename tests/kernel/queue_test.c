/* The queue against a binary heap, and that heap against qsort. */
#include "harness.h"
#include "kernel/queue/queue.h"
#include "kernel/random.h"

#define STEPS 60000

typedef struct {
    memory_budget budget;
    memory_account account;
    queue queue;
    slot_array heap;
    event events[STEPS];
    size_t made;
    random_stream random;
} bench;

static bench *new_bench(uint64_t seed)
{
    bench *b = memset(aligned_alloc(CACHE_LINE, sizeof *b), 0, sizeof *b);
    b->budget.limit = SIZE_MAX;
    b->account.budget = &b->budget;
    b->random = random_seeded(seed, 0);
    queue_init(&b->queue, &b->account);
    return b;
}

static void free_bench(bench *b)
{
    queue_destroy(&b->queue);
    ARRAY_RELEASE(&b->account, b->heap);
    ck_assert_uint_eq(memory_used(&b->budget), 0);
    free(b);
}

static double draw_time(bench *b, int pattern, double now)
{
    double u = unit_interval(random_next(&b->random));
    uint64_t die = random_next(&b->random) % 100;
    switch (pattern) {
    case 0:
        return now - log(1 - u);
    case 1: /* all tied */
        return floor(now) + 1;
    case 2: /* one time, many depths */
        return 5;
    case 3: /* far timers */
        return now + (die < 50 ? u : 1e6 * u);
    case 4: /* stragglers */
        return die < 30 ? now * u : now + u;
    case 5: /* every scale at once */
        return now + ldexp(u, (int)die * 20 - 1070);
    case 6: /* a scale that shrinks while a far event is at the head */
        return b->made < 50 ? 1e9 * u : u;
    case 7: /* a crowd of far events, and near ones that keep running out */
        return b->made < 9000 ? 1e6 + u : die < 3 ? 1e6 + 2 * u - 0.5 : u * (double)b->made;
    case 8: /* the same, with the crowd tied */
        return b->made < 9000 || die < 3 ? 1e6 : die < 6 ? 1e6 - ldexp(u, -(int)die * 6) : u;
    case 9: /* ever earlier crowds */
        return ldexp(1 + u, 20 - (int)(b->made / 700));
    default: /* neighbouring doubles */
        return 1 + (double)die * 0x1p-52;
    }
}

static void push_at(bench *b, double time)
{
    uint64_t bits = random_next(&b->random);
    event *e = &b->events[b->made];
    e->key = (event_key){time, rank_of(bits % 3, (int)(bits >> 8 & 1)), bits >> 16 & 1023,
                         b->made++ << OWNER_BITS};
    queue_push(&b->queue, slot_of(e));
    slot_heap_push(&b->account, &b->heap, slot_of(e));
}

static void push(bench *b, int pattern, double now)
{
    push_at(b, draw_time(b, pattern, now));
}

static double pop(bench *b)
{
    const slot *first = queue_peek(&b->queue);
    if (!first || first->time != b->heap.items[0].time ||
        queue_pop(&b->queue, first) != b->heap.items[0].event)
        ck_abort_msg("the queue is out of order with %zu events left", b->heap.count);
    return slot_heap_pop(&b->heap).event->key.time;
}

static bool keep_even_senders(slot s, void *unused)
{
    (void)unused;
    return s.event->key.sender % 2 == 0;
}

static void count_slots(const slot *slots, size_t count, void *sum)
{
    (void)slots;
    *(size_t *)sum += count;
}

static void filter(bench *b)
{
    size_t shown = 0;
    queue_each(&b->queue, count_slots, &shown);
    ck_assert_uint_eq(shown, b->heap.count);
    queue_filter(&b->queue, keep_even_senders, NULL, NULL);
    size_t count = b->heap.count;
    b->heap.count = 0;
    for (size_t i = 0; i < count; i++)
        if (keep_even_senders(b->heap.items[i], NULL))
            slot_heap_push(&b->account, &b->heap, b->heap.items[i]);
}

TESTS(pops_in_event_order, 33)
{
    static const uint64_t longest_bursts[] = {3, 300, 12000};
    bench *b = new_bench((uint64_t)_i);
    double now = 0;
    while (b->made < STEPS) {
        uint64_t burst = 1 + random_next(&b->random) % longest_bursts[_i / 11];
        for (uint64_t i = 0; i < burst && b->made < STEPS; i++)
            push(b, _i % 11, now);
        for (uint64_t i = random_next(&b->random) % (burst + 1); i > 0 && b->heap.count > 0; i--)
            now = pop(b);
        if (random_next(&b->random) % STEPS < 3 * burst)
            filter(b);
    }
    while (b->heap.count > 0)
        pop(b);
    ck_assert_ptr_null(queue_peek(&b->queue));
    free_bench(b);
}

/* The near events run out again and again, and each time somebody looks at the far ones. */
TESTS(far_events_are_not_worked_on_again_and_again, 4)
{
    bench *b = new_bench(1);
    while (b->made < STEPS / 3)
        push_at(b, _i % 2 ? 1e6 : 1e6 + 1e4 * draw_time(b, 0, 0));
    for (double now = 0; b->made + 1500 <= STEPS;) {
        if (_i < 2)
            ck_assert_double_ge(time_from_bits(queue_peek(&b->queue)->time), 1e6);
        else if (!queue_peek_until(&b->queue, &now))
            ck_assert(queue_floor(&b->queue) > now && queue_floor(&b->queue) <= 1e6);
        for (int i = 0; i < 1500; i++)
            push(b, 0, now);
        for (int i = 0; i < 1500; i++)
            now = pop(b);
    }
    ck_assert_uint_lt(b->queue.steps, _i < 2 ? 5 * STEPS : 3 * STEPS);
    while (b->heap.count > 0)
        pop(b);
    free_bench(b);
}

/* The order would be right even if they all stayed in the near heap, but not the cost. */
TEST(events_before_a_long_run_of_ties_return_to_the_wheel)
{
    bench *b = new_bench(1);
    while (b->made < 5000)
        push_at(b, 1e6);
    ck_assert_ptr_nonnull(queue_peek(&b->queue));
    while (b->made < 10000)
        push(b, 0, 0);
    ck_assert_uint_lt(b->queue.near.count, 500);
    while (b->heap.count > 0)
        pop(b);
    free_bench(b);
}

static int compare_keys(const void *a, const void *b)
{
    const event_key *x = a;
    const event_key *y = b;
    double left[] = {x->time, (double)x->rank, (double)x->sender, (double)x->serial};
    double right[] = {y->time, (double)y->rank, (double)y->sender, (double)y->serial};
    for (int i = 0; i < 4; i++)
        if (left[i] != right[i])
            return left[i] < right[i] ? -1 : 1;
    return 0;
}

TEST(the_heap_agrees_with_qsort)
{
    static event_key keys[3000];
    bench *b = new_bench(1);
    for (int i = 0; i < LENGTH(keys); i++) {
        push(b, 10, 0);
        keys[i] = b->events[i].key;
    }
    qsort(keys, LENGTH(keys), sizeof keys[0], compare_keys);
    for (int i = 0; i < LENGTH(keys); i++)
        ck_assert_uint_eq(slot_heap_pop(&b->heap).event->key.serial, keys[i].serial);
    free_bench(b);
}

/* Sorts what was taken, and pops as many from the heap. Returns the time of the last. */
static double take_and_compare(bench *b, stamp bound, size_t most, slot_array *taken)
{
    taken->count = 0;
    stamp reached = queue_take_before(&b->queue, bound, most, taken);
    ck_assert(!stamp_before(bound, reached));
    ck_assert(taken->count >= most || !stamp_before(reached, bound));
    slot_array sorted = {0};
    for (size_t i = 0; i < taken->count; i++)
        slot_heap_push(&b->account, &sorted, taken->items[i]);
    double last = 0;
    bool same = true;
    for (; b->heap.count > 0 && slot_below(b->heap.items[0], reached) && sorted.count > 0;) {
        last = b->heap.items[0].event->key.time;
        same &= slot_heap_pop(&sorted).event == slot_heap_pop(&b->heap).event;
    }
    ck_assert(same && sorted.count == 0);
    ck_assert(b->heap.count == 0 || !slot_below(b->heap.items[0], reached));
    ARRAY_RELEASE(&b->account, sorted);
    return last;
}

TESTS(it_gives_up_all_events_before_a_bound_and_no_others, 11)
{
    bench *b = new_bench((uint64_t)_i);
    slot_array taken = {0};
    size_t total = 0;
    for (double now = 0; b->made < STEPS - 6000;) {
        uint64_t dice = random_next(&b->random);
        for (uint64_t i = 0; i <= dice % (dice >> 60 ? 600 : 6000); i++)
            push_at(b, draw_time(b, _i, now));
        if (dice >> 20 & 1)
            ck_assert_ptr_eq(queue_peek(&b->queue)->event, b->heap.items[0].event);
        stamp bound = event_stamp(b->heap.items[(dice >> 24) % b->heap.count / 2].event);
        now = take_and_compare(b, bound, dice >> 21 & 1 ? 100 : STEPS, &taken);
        total += taken.count;
    }
    ck_assert_uint_gt(total, STEPS / 20);
    take_and_compare(b, STAMP_NEVER, STEPS, &taken);
    ck_assert(b->heap.count == 0 && !queue_peek(&b->queue));
    ARRAY_RELEASE(&b->account, taken);
    free_bench(b);
}
