/* Rules whose races are too narrow for whole runs to meet reliably, driven step by step. */
#include "harness.h"
#include "process_kernel/simulation.h"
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
    mail_post(tk, 1, event_at(tk, 4, 0), MAIL_EVENT);
    mail_flush(tk);
    ck_assert(tk->eets.sent_earliest.time == INFINITY && !tk->eets.facts.invited);

    atomic_store(&tk->shared->mailboxes[1].announced, tk->eets.submitted + 1);
    mail_post(tk, 1, event_at(tk, 7, 0), MAIL_EVENT);
    mail_post(tk, 1, event_at(tk, 5, 0), _i ? MAIL_ANTI_EVENT : MAIL_EVENT);
    mail_flush(tk);
    ck_assert(tk->eets.sent_earliest.time == 5 && tk->eets.sent_earliest.depth == 3);
    ck_assert(tk->eets.facts.invited);
    hpsk_destroy(sim);
}

/* With 0 to 199 events before it, the last meets every filling of the outbox. */
TEST(an_anti_event_follows_its_event_out_of_the_outbox)
{
    hpsk_simulation *sim = two_idle_threads();
    thread_kernel *tk = sim->team.members[0].kernel;
    for (size_t before = 0; before < 200; before++) {
        event *last = NULL;
        for (size_t i = 0; i <= before; i++)
            mail_post_event(tk, 1, last = event_at(tk, 4, 0));
        mail_post(tk, 1, last, MAIL_ANTI_EVENT);
        mail_flush(tk);

        channel *ch = tk->shared->mailboxes[1].from[0];
        size_t received = 0;
        uint64_t final = 0;
        const uint64_t *words;
        for (size_t count; (count = ring_read(ch, RING_EVENTS, &words)) > 0; received += count / 2)
            final = words[count - 1];
        ck_assert_uint_eq(received, before + 2);
        ck_assert_uint_eq(final, (uintptr_t)last | MAIL_ANTI_EVENT);
    }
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
    clp_schedule(&link, tk, event_at(tk, 1, EVENT_SPECULATIVE | EVENT_CANCELLED), MAIL_EVENT);
    ck_assert_uint_eq(clp_pack(&link, tk, batch, sizeof batch, &earliest), 0);

    event *sent = event_at(tk, 2, EVENT_SPECULATIVE);
    clp_schedule(&link, tk, sent, MAIL_EVENT);
    ck_assert_uint_gt(clp_pack(&link, tk, batch, sizeof batch, &earliest), sizeof(event));
    earliest = STAMP_NEVER;
    clp_schedule(&link, tk, sent, MAIL_ANTI_EVENT);
    ck_assert_uint_eq(clp_pack(&link, tk, batch, sizeof batch, &earliest), 8);
    ck_assert_double_eq(earliest.time, 2);
    clp_destroy(&link, &tk->context.account);
    hpsk_destroy(sim);
}
#endif
