#include "thread_kernel/mail.h"

#include "thread_kernel/history.h"
#include "thread_kernel/output.h"

#define LOW_BITS ((uint64_t)CACHE_LINE - 1)

static void *untagged(uint64_t word)
{
    return (void *)(uintptr_t)(word & ~LOW_BITS); /* NOLINT(performance-no-int-to-ptr) */
}

channel *mail_open(thread_kernel *tk, unsigned receiver)
{
    channel **place = &tk->board->mailboxes[receiver].from[tk->context.thread];
    if (!*place)
        *place = memory_need_zeroed(&tk->context.account, sizeof(channel));
    tk->mail.batches[receiver] = (batch){*place, STAMP_NEVER};
    tk->mail.open[tk->mail.open_count++] = receiver;
    return *place;
}

static void receive(thread_kernel *tk, event *e, unsigned tag)
{
    if (tag & MAIL_OUTBOUND)
        tk->gateway->forward(tk->gateway, e, tag & ~(unsigned)MAIL_OUTBOUND);
    else if (tag == MAIL_ANTI_EVENT)
        history_annihilate(tk, e);
    else if (tag == MAIL_OUTPUT)
        output_hold(tk, e);
    else
        queue_push(&tk->queue, slot_of(e));
}

void mail_post(thread_kernel *tk, unsigned route, event *e, unsigned tag)
{
    if (route == ROUTE_OTHER_RANK) {
        route = 0;
        tag |= MAIL_OUTBOUND;
    }
    if (route == tk->context.thread)
        receive(tk, e, tag);
    else
        mail_write(tk, route, e, tag);
}

void mail_flush(thread_kernel *tk)
{
    unsigned self = tk->context.thread;
    while (tk->mail.open_count > 0) {
        unsigned receiver = tk->mail.open[--tk->mail.open_count];
        batch *b = &tk->mail.batches[receiver];
        mailbox *box = &tk->board->mailboxes[receiver];
        channel_publish(b->open);
        b->open = NULL;
        atomic_fetch_or(&box->doorbell[self / 64], (uint64_t)1 << self % 64);
        /* The tOETS rule: the receiver may have reported without this batch, so we report it. */
        if (atomic_load(&box->announced) > tk->eets.submitted) {
            tk->eets.sent_earliest = stamp_min(tk->eets.sent_earliest, b->earliest);
            tk->eets.facts.invited = true;
        }
    }
}

static void drain_channel(thread_kernel *tk, channel *ch)
{
    const uint64_t *words;
    for (size_t count; (count = ring_read(ch, RING_EVENTS, &words)) > 0;)
        for (size_t i = 0; i < count; i += 2) {
            if (LIKELY((words[i + 1] & LOW_BITS) == MAIL_EVENT))
                queue_push(&tk->queue, (slot){words[i], untagged(words[i + 1])});
            else
                receive(tk, untagged(words[i + 1]), (unsigned)(words[i + 1] & LOW_BITS));
        }
    for (size_t count; (count = ring_read(ch, RING_RETURNS, &words)) > 0;)
        for (size_t i = 0; i < count; i++)
            heap_give(&tk->context.heaps, (unsigned)(words[i] & LOW_BITS), untagged(words[i]));
}

void mail_drain(thread_kernel *tk)
{
    mailbox *box = &tk->board->mailboxes[tk->context.thread];
    for (unsigned word = 0; word * 64 < tk->board->threads; word++) {
        if (atomic_load(&box->doorbell[word]) == 0)
            continue;
        for (uint64_t rung = atomic_exchange(&box->doorbell[word], 0); rung; rung &= rung - 1)
            drain_channel(tk, box->from[word * 64 + lowest_bit(rung)]);
    }
}

bool mail_waiting(const thread_kernel *tk)
{
    const mailbox *box = &tk->board->mailboxes[tk->context.thread];
    for (unsigned word = 0; word * 64 < tk->board->threads; word++)
        if (atomic_load_explicit(&box->doorbell[word], memory_order_relaxed))
            return true;
    return false;
}
