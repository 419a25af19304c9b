#include "harness.h"
#include "hpsk.h"
#include "thread_kernel/mail/channel.h"
#include "thread_kernel/mail/doorbell.h"

#include <pthread.h>
#include <sched.h>

typedef struct {
    channel *channel;
    ring_place writer, reader;
    ring_notice published;
    memory_budget budget;
    memory_account account;
    event_heaps heaps;
    uint64_t written, read;
} link_under_test;

static void open_link(link_under_test *l, unsigned threads)
{
    *l = (link_under_test){
        .budget.limit = SIZE_MAX, .account.budget = &l->budget, .heaps.account = &l->account};
    l->channel = channel_make(&l->heaps, threads);
}

static void write_words(link_under_test *l, uint64_t count)
{
    while (count-- > 0) {
        if (l->writer.cursor == l->writer.end)
            channel_open_segment(l->channel, &l->writer, &l->heaps);
        *l->writer.cursor++ = l->written++;
    }
}

static void publish(link_under_test *l)
{
    atomic_store_explicit(&l->published, l->writer.cursor, memory_order_release);
}

static void read_all(link_under_test *l)
{
    const uint64_t *until = atomic_load_explicit(&l->published, memory_order_acquire);
    while (l->reader.cursor != until) {
        const uint64_t *words;
        size_t count = channel_read(l->channel, &l->reader, until, &words);
        for (size_t i = 0; i < count; i++)
            if (words[i] != l->read++)
                ck_abort_msg("a word is out of order");
    }
}

TEST(shows_only_what_is_published_and_grows_when_full)
{
    link_under_test l;
    open_link(&l, 3);
    write_words(&l, 100000);
    read_all(&l);
    ck_assert_uint_eq(l.read, 0);
    publish(&l);
    read_all(&l);
    ck_assert_uint_eq(l.read, 100000);
    heaps_destroy(&l.heaps);
    ck_assert_uint_eq(memory_used(&l.budget), 0);
}

TEST(needs_two_segments_when_the_receiver_keeps_up)
{
    link_under_test l;
    open_link(&l, 2);
    for (int i = 0; i < 10000; i++) {
        write_words(&l, 50);
        publish(&l);
        read_all(&l);
    }
    ck_assert_ptr_eq(l.channel->oldest->next, l.channel->newest);
    heaps_destroy(&l.heaps);
}

/* Segments are used again, so the same place is published again and again. */
TEST(a_batch_may_end_where_a_segment_does)
{
    link_under_test l;
    open_link(&l, 64);
    for (uint64_t i = 0; i < 100; i++) {
        write_words(&l, (1 + i / 10 % 3) * l.channel->segment_words);
        publish(&l);
        read_all(&l);
        ck_assert_uint_eq(l.read, l.written);
    }
    heaps_destroy(&l.heaps);
}

TEST(many_receivers_get_small_segments)
{
    for (unsigned threads = 1; threads <= HPSK_MAX_THREADS; threads++) {
        link_under_test l;
        open_link(&l, threads);
        ck_assert_uint_le(threads * channel_segment_size(l.channel), MAX(49152, 256 * threads));
        heaps_destroy(&l.heaps);
    }
}

TEST(channels_to_many_receivers_take_few_allocations)
{
    link_under_test l;
    open_link(&l, 64);
    for (int receiver = 0; receiver < 63; receiver++) {
        l.channel = channel_make(&l.heaps, 64);
        l.writer = (ring_place){0};
        write_words(&l, 100);
    }
    ck_assert_uint_lt(l.heaps.slabs.count, 10);
    heaps_destroy(&l.heaps);
}

#define TRAFFIC 2000000

static void *produce(void *argument)
{
    link_under_test *l = argument;
    while (l->written < TRAFFIC) {
        write_words(l, MIN(1 + scramble(l->written) % 600, TRAFFIC - l->written));
        publish(l);
    }
    return NULL;
}

TEST(keeps_order_between_threads)
{
    link_under_test l;
    open_link(&l, 64);
    pthread_t producer;
    ck_assert_int_eq(pthread_create(&producer, NULL, produce, &l), 0);
    for (; l.read < TRAFFIC; sched_yield())
        read_all(&l);
    pthread_join(producer, NULL);
    ck_assert_uint_eq(l.read, TRAFFIC);
    heaps_destroy(&l.heaps);
}
