#include "thread_kernel/bundles.h"

#include "kernel/population.h"
#include "thread_kernel/undo/commit.h"

#define MEMBERS_AHEAD (QUEUE_LOOKAHEAD / 2) /* as far as the queue's own LPs are fetched */

/* A migration can bring two parts of one send together, whose members then alternate. Nothing else
 * can come between two members. Returns the end of those that may run now. */
static const bundle_member *end_of_turn(thread_kernel *tk, const event *open,
                                        const bundle_reader *r, size_t quota)
{
    const bundle_member *end = r->next + MIN(quota, (size_t)(r->end - r->next));
    const slot *rival = queue_peek_until(&tk->queue, &open->key.time);
    if (!rival || rival->time != time_bits(open->key.time))
        return end;
    event_key key = open->key;
    key.serial = r->serial + end[-1].index * ONE_SEND;
    if (!key_before(&rival->event->key, &key))
        return end;
    const bundle_member *member = r->next + 1;
    while (r->serial + member->index * ONE_SEND < rival->event->key.serial)
        member++;
    return member;
}

/* A member has no block of its own, by whose return it would be counted. */
static void count_crossings(context *c, const event *open, size_t members)
{
    if (event_owner(open) != c->thread && !(open->flags & EVENT_FROM_RANK))
        c->counts.between_threads += members;
}

ALWAYS_INLINE void prefetch_member(const directory *d, const bundle_member *member)
{
    uintptr_t record = directory_guess(d, member->receiver);
    prefetch_for_writing(record);
    for (size_t at = CACHE_LINE; at < d->stride; at += CACHE_LINE)
        prefetch_for_writing(record + at);
}

/* Returns false if the run has failed. If the handler is abandoned, the scheduler commits the open
 * bundle as the member that it stands for, and the failure makes the others needless. */
ALWAYS_INLINE bool run_member(thread_kernel *tk, event *open, safe_runner *run_any)
{
    context *c = &tk->context;
    lp_record *lp = population_record(c, open->receiver);
    if (UNLIKELY(!runs_compact(&tk->undo, lp))) {
        run_any(tk, lp, context_copy_event(c, open, open->payload));
        return c->failed.status == HPSK_OK;
    }
    handle_compact_event(c, lp, open);
    assume_wired(tk);
    commit_in_place(&tk->undo, open, open->key.time, open->flags, c->outcome ? lp : NULL);
    if (c->sent.count > 0)
        mail_post_sent(&tk->mail);
    return c->failed.status == HPSK_OK;
}

size_t bundle_run(thread_kernel *tk, event *bundle, size_t quota, safe_runner *run_any)
{
    bundle_reader r = bundle_open(bundle);
    const bundle_member *first = r.next;
    const bundle_member *end = end_of_turn(tk, bundle, &r, quota);
    for (ptrdiff_t i = 1; i < MIN(end - first, MEMBERS_AHEAD); i++)
        prefetch_member(&tk->context.directory, first + i);
    do {
        if (end - r.next > MEMBERS_AHEAD)
            prefetch_member(&tk->context.directory, r.next + MEMBERS_AHEAD);
        bundle_become_next(bundle, &r);
    } while (run_member(tk, bundle, run_any) && r.next < end);

    size_t ran = (size_t)(r.next - first);
    count_crossings(&tk->context, bundle, ran);
    if (r.next == r.end) {
        mail_release(&tk->mail, bundle);
    } else {
        bundle_close(bundle, r);
        queue_push(&tk->queue, slot_of(bundle));
    }
    return ran;
}

size_t bundle_run_or_expand(thread_kernel *tk, event *bundle, size_t quota, safe_runner *run_any)
{
    if (!slot_below(slot_of(bundle), tk->bounds.final)) {
        bundle_expand(tk, bundle, NULL);
        return 0;
    }
    context_set_speculating(&tk->context, false);
    size_t ran = bundle_run(tk, bundle, quota, run_any);
    context_set_speculating(&tk->context, true);
    return ran;
}

void bundle_expand(thread_kernel *tk, event *bundle, slot_array *heap)
{
    bundle_reader r = bundle_open(bundle);
    count_crossings(&tk->context, bundle, (size_t)(r.end - r.next));
    while (r.next < r.end) {
        bundle_become_next(bundle, &r);
        slot member = slot_of(context_copy_event(&tk->context, bundle, bundle->payload));
        if (heap)
            slot_heap_push(&tk->context.account, heap, member);
        else
            queue_push(&tk->queue, member);
    }
    mail_release(&tk->mail, bundle);
}
