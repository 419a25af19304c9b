/* Rules whose races are too narrow for whole runs to meet reliably, driven step by step. */
#include "harness.h"
#include "process_kernel/simulation.h"
#include "thread_kernel/mail/inbox.h"
#include "thread_kernel/mail/mail.h"

#ifdef HPSK_HAS_MPI
#include "clp/clp.h"
#endif

static void ignore(hpsk_lp *lp, void *state, const hpsk_event *e)
{
    (void)lp;
    (void)state;
    (void)e;
}

static hpsk_simulation *two_idle_threads(void)
{
    static const hpsk_lp_type type = {.event = ignore};
    hpsk_simulation *sim;
    ck_assert_int_eq(
        hpsk_create(&(hpsk_model){.lps = 2, .type = &type}, &(hpsk_settings){.threads = 2}, &sim),
        HPSK_OK);
    return sim;
}

static event *event_at(thread_kernel *tk, double time, uint8_t flags)
{
    return context_new_event(
        &tk->context, &(event){.key = {time, rank_of(3, 0)}, .receiver = 1, .flags = flags}, true);
}

TESTS(a_batch_counts_if_its_receiver_has_begun_to_submit, 2)
{
    hpsk_simulation *sim = two_idle_threads();
    thread_kernel *tk = sim->team.members[0].kernel;
    mail_post(&tk->mail, 1, event_at(tk, 4, 0), MAIL_EVENT);
    mail_flush(&tk->mail);
    ck_assert(tk->mail.transit.earliest.time == INFINITY && !tk->mail.transit.invited);

    atomic_store(&shared_doorbell(tk->shared, 1)->announced, tk->mail.transit.submitted + 1);
    mail_post(&tk->mail, 1, event_at(tk, 7, 0), MAIL_EVENT);
    mail_post(&tk->mail, 1, event_at(tk, 5, 0), _i ? MAIL_ANTI_EVENT : MAIL_EVENT);
    mail_flush(&tk->mail);
    ck_assert(tk->mail.transit.earliest.time == 5 && tk->mail.transit.earliest.depth == 3);
    ck_assert(tk->mail.transit.invited);
    hpsk_destroy(sim);
}

/* With 0 to 199 events before it, the last meets every filling of the outbox. */
TEST(an_anti_event_follows_its_event_out_of_the_outbox)
{
    hpsk_simulation *sim = two_idle_threads();
    thread_kernel *tk = sim->team.members[0].kernel;
    ring_place reader = {0};
    for (size_t before = 0; before < 200; before++) {
        event *last = NULL;
        for (size_t i = 0; i <= before; i++)
            mail_post_event(&tk->mail, 1, slot_of(last = event_at(tk, 4, 0)));
        mail_post(&tk->mail, 1, last, MAIL_ANTI_EVENT);
        mail_flush(&tk->mail);

        const uint64_t *until = atomic_load(doorbell_notices(shared_doorbell(tk->shared, 1), 2));
        size_t received = 0;
        while (reader.cursor != until) {
            const uint64_t *words;
            received += channel_read(tk->shared->mailboxes[1].from[0], &reader, until, &words) / 2;
        }
        ck_assert_uint_eq(received, before + 2);
        ck_assert_uint_eq(until[-2], (uintptr_t)last | MAIL_ANTI_EVENT);
    }
    hpsk_destroy(sim);
}

/* Small blocks go back together, a large one at once. */
TESTS(few_bytes_wait_to_be_returned, 4)
{
    static const size_t sizes[] = {64, 200, 512, 100000};
    static const int together[] = {8, 2, 1, 1};
    hpsk_simulation *sim = two_idle_threads();
    thread_kernel *tk = sim->team.members[0].kernel;
    thread_kernel *owner = sim->team.members[1].kernel;
    unsigned stack = heap_stack(HEAP_LEAVING, sizes[_i]);
    for (int i = 1; i <= 100; i++) {
        mail_release_block(&tk->mail, 1, stack, heap_need(&owner->context.heaps, stack, sizes[_i]));
        mail_flush(&tk->mail);
        ck_assert_int_eq(inbox_drain(&owner->mail), i % together[_i] == 0);
    }
    hpsk_destroy(sim);
}

/* Messages take two words and spent blocks one, so each meets the end of a segment in every way. */
TEST(messages_and_spent_blocks_share_a_channel)
{
    hpsk_simulation *sim = two_idle_threads();
    thread_kernel *tk = sim->team.members[0].kernel;
    thread_kernel *other = sim->team.members[1].kernel;
    unsigned stack = heap_stack(HEAP_LEAVING, 64);
    const block_stack *free_blocks = &other->context.heaps.stacks[stack];
    for (uint64_t step = 0; step < 5000; step++) {
        void *block = scramble(step) % 2 ? heap_need(&other->context.heaps, stack, 64) : NULL;
        if (block)
            mail_release_block(&tk->mail, 1, stack, block);
        event *sent = event_at(tk, (double)step + 1, 0);
        mail_post(&tk->mail, 1, sent, MAIL_EVENT);
        ck_assert_uint_eq(mail_flush(&tk->mail), 1);
        ck_assert(inbox_drain(&other->mail));

        const slot *first = queue_peek(&other->queue);
        ck_assert_uint_eq(first->time, time_bits(sent->key.time));
        ck_assert_ptr_eq(queue_pop(&other->queue, first), sent);
        ck_assert_uint_eq((size_t)(free_blocks->top - free_blocks->bottom), free_blocks->blocks);
    }
    hpsk_destroy(sim);
}

/* Every size, with short and long headers, in as many parcels as that takes. */
TEST(a_parcel_gives_back_what_was_packed)
{
    hpsk_simulation *sim = two_idle_threads();
    context *c = &sim->team.members[0].kernel->context;
    parcel_stream stream = {0};
    token_table table = {0};
    unsigned char bytes[SMALL_EVENT];
    for (size_t i = 0; i < sizeof bytes; i++)
        bytes[i] = (unsigned char)scramble(i);
    for (uint32_t size = 0; size <= SMALL_EVENT - sizeof(event); size++) {
        event header = {{size + 1.5, size % 3 ? rank_of(0, 0) : rank_of(size, -7),
                         size % 5 ? size : CREATED_ID | scramble(size) >> 2, scramble(size)},
                        size % 7 ? size % 2 : CREATED_ID | size,
                        size,
                        (uint16_t)(HPSK_MAX_KIND - size),
                        .flags = size % 7 ? 0 : EVENT_BIRTH};
        event *sent = context_copy_event(c, &header, bytes);
        parcel_begin(&stream, c, 1, 0, parcel_usual_size(c->world));
        if (stream.free_tokens.count == 0)
            parcel_find_tokens(&stream, c, STAMP_ZERO);
        parcel_add(&stream, sent, parcel_take_token(&stream, c, sent));
        ck_assert_uint_le((size_t)(stream.cursor - stream.parcel->payload) - sizeof(parcel_label),
                          LARGEST_RECORD);
        parcel_add_anti_event(&stream, sent);
        const event *parcel = parcel_seal(&stream);
        ck_assert(parcel->key.time == header.key.time && parcel->key.rank == header.key.rank);

        const unsigned char *at = parcel->payload + sizeof(parcel_label);
        unsigned route;
        bool anti;
        const event *e = parcel_next(c, &at, &table, &route, &anti);
        ck_assert(!anti && e != sent && route == world_route(c->world, header.receiver));
        ck_assert_mem_eq(&e->key, &sent->key, sizeof e->key);
        ck_assert(e->receiver == header.receiver && e->size == size && e->kind == header.kind);
        ck_assert_uint_eq(e->flags, header.flags | EVENT_FROM_RANK);
        ck_assert(memcmp(e->payload, bytes, size) == 0);
        ck_assert(parcel_next(c, &at, &table, &route, &anti) == e && anti);
        ck_assert_ptr_eq(at, parcel->payload + parcel->size);
    }
    ARRAY_RELEASE(&c->account, table);
    parcel_stream_destroy(&stream, &c->account);
    hpsk_destroy(sim);
}

TEST(a_token_is_kept_until_its_cause_has_committed)
{
    hpsk_simulation *sim = two_idle_threads();
    thread_kernel *tk = sim->team.members[0].kernel;
    context *c = &tk->context;
    parcel_stream stream = {0};
    for (int time = 0; time < 10000; time++) {
        c->now = (stamp){time, 0};
        if (stream.free_tokens.count == 0)
            parcel_find_tokens(&stream, c, (stamp){time - 100, 0});
        uint32_t token = stream.free_tokens.items[stream.free_tokens.count - 1];
        const token_entry *last = &stream.tokens.items[token];
        ck_assert(!last->event || last->cause.time < time - 100);
        ck_assert_uint_eq(parcel_take_token(&stream, c, event_at(tk, 1e9, 0)), token);
    }
    ck_assert_uint_lt(stream.tokens.count, 200);
    parcel_stream_destroy(&stream, &c->account);
    hpsk_destroy(sim);
}

#ifdef HPSK_HAS_MPI
TEST(a_cancelled_event_never_leaves_and_an_anti_event_is_a_token)
{
    hpsk_simulation *sim = two_idle_threads();
    thread_kernel *tk = sim->team.members[0].kernel;
    clp link = {0};
    unsigned char batch[256];
    stamp earliest = STAMP_NEVER;
    clp_schedule(&link, &tk->mail, event_at(tk, 1, EVENT_SPECULATIVE | EVENT_CANCELLED),
                 MAIL_EVENT);
    ck_assert_uint_eq(clp_pack(&link, &tk->mail, batch, sizeof batch, &earliest), 0);

    event *sent = event_at(tk, 2, EVENT_SPECULATIVE);
    clp_schedule(&link, &tk->mail, sent, MAIL_EVENT);
    ck_assert_uint_gt(clp_pack(&link, &tk->mail, batch, sizeof batch, &earliest), sizeof(event));
    earliest = STAMP_NEVER;
    clp_schedule(&link, &tk->mail, sent, MAIL_ANTI_EVENT);
    ck_assert_uint_eq(clp_pack(&link, &tk->mail, batch, sizeof batch, &earliest), 8);
    ck_assert_double_eq(earliest.time, 2);
    clp_destroy(&link, &tk->context.account);
    hpsk_destroy(sim);
}
#endif
