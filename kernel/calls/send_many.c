/* hpsk_send_many: a loop of sends, which a safe handler of a thread kernel stores as bundles. */
#include "kernel/bundle.h"
#include "kernel/calls/guard.h"
#include "kernel/calls/send.h"

/* The fewest receivers for which a speculative handler waits until it is safe. Sending so many
 * singly takes some 30 microseconds on two threads, which is more than a round does. */
#define WORTH_WAITING 256

static void send_one_by_one(context *c, const hpsk_id *to, size_t count, hpsk_message message)
{
    bool is_common = message.time == 0 && message.priority == 0 && message.tie_break == 0;
    for (size_t i = 0; i < count; i++) {
        message.to = to[i];
        if (is_common)
            hpsk_send(c, message.to, message.delay, message.kind, message.data, message.size);
        else
            hpsk_send_message(c, &message);
    }
}

/* A wait of many rounds, as under a short lookahead, would make stragglers of all the members. */
static bool is_worth_bundling(const context *c, size_t count)
{
    return context_speculates(c) ? count >= WORTH_WAITING && c->now.time < c->soon_safe : count > 1;
}

/* Shuffled ties give each event a rank of its own, and a history must see each. */
static bool may_bundle(const context *c)
{
    const world *w = c->world;
    return c->shares && PHASES_LIVE >> c->phase & 1 && !w->settings.shuffle_ties && !w->recording;
}

/* Checks and lists the receivers after the first. Returns how many passed, with the first. */
static size_t list_members(context *c, bundle_member *members, const hpsk_id *to, size_t count,
                           hpsk_message message)
{
    bool suits_all = message_suits_all(c, &message);
    members[0] = (bundle_member){message.to, 0};
    for (size_t i = 1; i < count; i++) {
        hpsk_id id = to[i];
        if (UNLIKELY(!suits_all || (!directory_covers(&c->directory, id) &&
                                    world_route(c->world, id) == ROUTE_NOWHERE))) {
            message.to = id;
            if (!message_passes(c, &message))
                return i;
        }
        members[i] = (bundle_member){id, (uint16_t)i};
    }
    return count;
}

static event *begin_bundle(context *c, size_t count, const hpsk_message *message)
{
    stamp at = message_stamp(message, c->now);
    event first = {.key = {at.time, rank_of(at.depth, message->priority) | message->tie_break,
                           c->self, c->core->marks & -ONE_SEND},
                   .receiver = message->to,
                   .size = (uint32_t)message->size,
                   .kind = (uint16_t)message->kind};
    call_begin(c);
    event *bundle = bundle_new(c, &first, count, false);
    call_end(c);
    if (!bundle)
        context_fail_memory(c);
    else if (message->size > 0)
        memcpy(bundle->payload, message->data, message->size);
    return bundle;
}

/* The checks come in the loop's order, so the first error is the same. */
static void send_bundle(context *c, const hpsk_id *to, size_t count, hpsk_message message)
{
    message.to = to[0];
    event *bundle = message_passes(c, &message) ? begin_bundle(c, count, &message) : NULL;
    if (!bundle)
        return;
    size_t passed = list_members(c, bundle_members(bundle), to, count, message);
    c->core->marks += passed * ONE_SEND;
    call_begin(c);
    split_result split = passed == count ? bundle_split(c, bundle) : SPLIT_DONE;
    if (split != SPLIT_NEEDLESS)
        context_free_event(c, bundle);
    call_end(c);
    if (split == SPLIT_NO_MEMORY)
        context_fail_memory(c);
}

void hpsk_send_many(hpsk_lp *lp, const hpsk_id *to, size_t count, const hpsk_message *message)
{
    if (count == 0)
        return;
    if (lp->phase == PHASE_REPLAY) {
        lp->core->marks += count * ONE_SEND;
    } else if (!may_bundle(lp) || !is_worth_bundling(lp, count)) {
        send_one_by_one(lp, to, count, *message);
    } else if (context_speculates(lp)) {
        lp->core->marks += count * ONE_SEND;
        lp->outcome |= OUTCOME_POSTPONED;
    } else {
        for (size_t done = 0; done < count; done += MOST_MEMBERS)
            send_bundle(lp, to + done, MIN(count - done, MOST_MEMBERS), *message);
    }
}
