/* The changed LPs run together, stamp by stamp. All that such an LP used to send is withdrawn, and
 * all that it sends now is added. Another LP stays as it was until, at some stamp, what is added
 * for it differs from what is withdrawn. It is then replayed up to there, and joins the changed
 * ones. */
#include "history/revision.h"

#include "kernel/population.h"

#include <stdlib.h>

/* Marks on the agenda's events, in flags that only a running simulation uses otherwise. */
#define WITHDRAWN EVENT_FORWARDED
#define ADDED EVENT_SPECULATIVE

static bool is_changed(const revision *r, hpsk_id id)
{
    return id_table_find(&r->is_changed, id);
}

static void schedule(revision *r, event *e, uint8_t mark)
{
    e->flags |= mark;
    slot_heap_push(&r->context->account, &r->agenda, slot_of(e));
}

static void withdraw(const event *header, const void *payload, void *data)
{
    revision *r = data;
    schedule(r, context_copy_event(r->context, header, payload), WITHDRAWN);
}

static bool join(revision *r, hpsk_id id, stamp since)
{
    context *c = r->context;
    replay past;
    replay_begin(&past, c, r->store, id);
    bool sound = replay_advance(&past, since) && replay_load(&past, r->store->end);
    while (past.pending.count > 0)
        schedule(r, past.pending.items[--past.pending.count].event, 0);
    replay_end(&past);

    /* An LP that has retired by now has nothing more to withdraw. One not yet born has everything.
     */
    const lp_record *lp = population_find(c, id);
    uint64_t first_sent = lp && lp_has(lp, LP_ALIVE) ? lp->core.marks >> OWNER_BITS
                          : past.has_lived           ? INT64_MAX
                                                     : 0;
    ARRAY_PUSH(&c->account, r->changed, ((changed_lp){id, since, first_sent}));
    if (!id_table_add(&c->account, &r->is_changed, id, r))
        memory_escape(&c->account);
    return sound && store_each_sent(r->store, id, first_sent, withdraw, r);
}

/* By receiver, then in event order, with a withdrawal just before the event that it names. */
static int compare_letters(const void *a, const void *b)
{
    const event *x = *(event *const *)a;
    const event *y = *(event *const *)b;
    if (x->receiver != y->receiver)
        return x->receiver < y->receiver ? -1 : 1;
    if (key_before(&x->key, &y->key) || key_before(&y->key, &x->key))
        return key_before(&x->key, &y->key) ? -1 : 1;
    return (x->flags & WITHDRAWN ? 0
            : x->flags & ADDED   ? 2
                                 : 1) -
           (y->flags & WITHDRAWN ? 0
            : y->flags & ADDED   ? 2
                                 : 1);
}

/* A handler cannot see the send count, which only orders one sender's ties. */
static bool look_alike(const event *a, const event *b)
{
    return a->key.rank == b->key.rank && a->key.sender == b->key.sender && a->kind == b->kind &&
           a->size == b->size && !((a->flags ^ b->flags) & EVENT_BIRTH) &&
           memcmp(a->payload, b->payload, a->size) == 0;
}

static size_t next_marked(event *const *group, size_t count, size_t from, uint8_t mark)
{
    while (from < count && !(group[from]->flags & mark))
        from++;
    return from;
}

/* Whether an unchanged LP's additions equal its withdrawals. With `r`, also notes new send counts.
 */
static bool cancel_out(event *const *group, size_t count, revision *r)
{
    for (size_t gone = 0, come = 0;; gone++, come++) {
        gone = next_marked(group, count, gone, WITHDRAWN);
        come = next_marked(group, count, come, ADDED);
        if (gone == count || come == count || !look_alike(group[gone], group[come]))
            return gone == count && come == count;
        uint64_t sequence = key_sequence(&group[come]->key);
        if (r && sequence != key_sequence(&group[gone]->key))
            ARRAY_PUSH(
                &r->context->account, r->renumbered,
                ((renumbering){context_copy_event(r->context, group[gone], group[gone]->payload),
                               sequence}));
    }
}

static void run_again(revision *r, event *e)
{
    context *c = r->context;
    e->flags &= (uint8_t) ~(WITHDRAWN | ADDED);
    event *output = replay_event(c, e);
    if (output)
        ARRAY_PUSH(&c->account, r->outputs, output);
    for (size_t i = 0; i < c->sent.count; i++) {
        event *sent = c->sent.items[i].event;
        bool own = sent->receiver == sent->key.sender;
        if (!own)
            ARRAY_PUSH(&c->account, r->sent, context_copy_event(c, sent, sent->payload));
        schedule(r, sent, own ? 0 : ADDED);
    }
    c->sent.count = 0;
}

static void settle_group(revision *r, event **group, size_t count)
{
    bool changed = is_changed(r, group[0]->receiver);
    if (!changed)
        cancel_out(group, count, r);
    for (size_t i = 0, withdrawn = 0; i < count; i++) {
        bool runs = changed && !withdrawn && !(group[i]->flags & WITHDRAWN);
        withdrawn = changed && group[i]->flags & WITHDRAWN;
        if (runs)
            run_again(r, group[i]);
        else
            free_event(r->context, group[i]);
    }
}

static size_t group_size(const revision *r, size_t first)
{
    size_t end = first;
    while (end < r->batch.count && r->batch.items[end]->receiver == r->batch.items[first]->receiver)
        end++;
    return end - first;
}

static bool settle_stamp(revision *r, stamp now)
{
    context *c = r->context;
    r->batch.count = 0;
    while (r->agenda.count > 0 && slot_below(r->agenda.items[0], stamp_after(now, 0)))
        ARRAY_PUSH(&c->account, r->batch, slot_heap_pop(&r->agenda).event);
    qsort(r->batch.items, r->batch.count, sizeof(event *), compare_letters);

    size_t changed_before = r->changed.count;
    bool sound = true;
    for (size_t first = 0, count; sound && first < r->batch.count; first += count) {
        event **group = r->batch.items + first;
        count = group_size(r, first);
        if (!is_changed(r, group[0]->receiver) && !cancel_out(group, count, NULL))
            sound = join(r, group[0]->receiver, now);
    }
    /* Those who joined bring inputs of this same stamp, so it starts over. */
    if (r->changed.count > changed_before) {
        for (size_t i = 0; i < r->batch.count; i++)
            schedule(r, r->batch.items[i], 0);
        return sound;
    }
    for (size_t first = 0, count; first < r->batch.count; first += count) {
        count = group_size(r, first);
        settle_group(r, r->batch.items + first, count);
    }
    return c->failed.status == HPSK_OK;
}

bool revision_work_out(revision *r, const event *edit, const void *payload)
{
    schedule(r, context_copy_event(r->context, edit, payload), ADDED);
    bool sound = true;
    while (sound && r->agenda.count > 0 && slot_below(r->agenda.items[0], r->store->end))
        sound = settle_stamp(r, event_stamp(r->agenda.items[0].event));
    /* These LPs will be replayed again, and their tickets must not find what is left here. */
    for (size_t i = 0; i < r->agenda.count; i++)
        context_cancel(r->context, r->agenda.items[i].event);
    return sound && r->context->stop.time == INFINITY;
}

bool revision_store(revision *r, const event *edit, const void *payload)
{
    store *s = r->store;
    if (!store_begin(s))
        return false;
    for (size_t i = 0; i < r->changed.count; i++)
        store_forget(s, r->changed.items[i].id, r->changed.items[i].first_sent,
                     r->changed.items[i].since);
    for (size_t i = 0; i < r->renumbered.count; i++)
        store_mark_renumbered(s, r->renumbered.items[i].old, r->renumbered.items[i].sequence);
    for (size_t i = 0; i < r->renumbered.count; i++)
        store_apply_renumbering(s, r->renumbered.items[i].old);
    store_add_event(s, edit, payload);
    for (size_t i = 0; i < r->sent.count; i++)
        store_add_event(s, r->sent.items[i], r->sent.items[i]->payload);
    for (size_t i = 0; i < r->outputs.count; i++)
        store_add_pieces(s, r->outputs.items[i]);
    return store_finish(s, s->end);
}

void revision_destroy(revision *r)
{
    context *c = r->context;
    for (size_t i = 0; i < r->changed.count; i++)
        replay_wipe(c, r->changed.items[i].id);
    for (size_t i = 0; i < r->agenda.count; i++)
        free_event(c, r->agenda.items[i].event);
    for (size_t i = 0; i < r->sent.count; i++)
        free_event(c, r->sent.items[i]);
    for (size_t i = 0; i < r->outputs.count; i++)
        free_event(c, r->outputs.items[i]);
    for (size_t i = 0; i < r->renumbered.count; i++)
        free_event(c, r->renumbered.items[i].old);
    ARRAY_RELEASE(&c->account, r->changed);
    ARRAY_RELEASE(&c->account, r->sent);
    ARRAY_RELEASE(&c->account, r->outputs);
    ARRAY_RELEASE(&c->account, r->renumbered);
    ARRAY_RELEASE(&c->account, r->agenda);
    ARRAY_RELEASE(&c->account, r->batch);
    id_table_destroy(&c->account, &r->is_changed);
}
