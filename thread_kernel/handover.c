#include "thread_kernel/handover.h"

#include "kernel/bundle.h"
#include "thread_kernel/undo/fossil.h"

/* From one thread to one other. */
typedef struct consignment {
    bucket events;
    ARRAY_OF(event *) timers;
    ARRAY_OF(id_entry) lps;
    ARRAY_OF(const undo_record *) records;
} consignment;

/* NULL if the LP stays. */
static consignment *consignment_for(const thread_kernel *tk, hpsk_id id)
{
    unsigned taker = world_route(tk->context.world, id);
    return taker == tk->context.thread ? NULL : &tk->departing[taker];
}

/* The queue is being filtered, so the part that stays is consigned to this thread itself. */
static void give_bundle(thread_kernel *tk, event *bundle)
{
    context *c = &tk->context;
    if (bundle_split(c, bundle) == SPLIT_DONE)
        mail_release(&tk->mail, bundle);
    while (c->sent.count > 0) {
        const outgoing *part = &c->sent.items[--c->sent.count];
        queue_pack(&tk->queue, &tk->departing[part->route].events, outgoing_slot(part));
    }
}

static bool keep_or_give(slot s, void *data)
{
    thread_kernel *tk = data;
    if (is_bundle(s.event)) {
        give_bundle(tk, s.event);
        return false;
    }
    consignment *goods = consignment_for(tk, s.event->receiver);
    if (!goods)
        return true;
    if (is_live_timer(s.event))
        ARRAY_PUSH(&tk->context.account, goods->timers, s.event);
    queue_pack(&tk->queue, &goods->events, s);
    return false;
}

/* Later ones, and their places in the table, are fetched. */
static event *timer_at(const consignment *goods, size_t index, const id_table *table)
{
    event *const *timers = goods->timers.items;
    size_t last = goods->timers.count - 1;
    __builtin_prefetch(timers[MIN(index + QUEUE_LOOKAHEAD, last)]);
    timers_prefetch(table, timers[MIN(index + QUEUE_LOOKAHEAD / 2, last)]->receiver);
    return timers[index];
}

static void list_lps(thread_kernel *tk)
{
    context *c = &tk->context;
    for (size_t i = 0; i < c->lps.capacity; i++) {
        id_entry entry = c->lps.entries[i];
        consignment *goods = entry.value ? consignment_for(tk, entry.key) : NULL;
        if (goods)
            ARRAY_PUSH(&c->account, goods->lps, entry);
    }
}

static void list_records(thread_kernel *tk)
{
    for (uint64_t number = tk->undo.log.oldest; number < tk->undo.log.next; number++) {
        const undo_record *record = undo_log_find(&tk->undo.log, number);
        consignment *goods = record ? consignment_for(tk, record->event->receiver) : NULL;
        if (goods)
            ARRAY_PUSH(&tk->context.account, goods->records, record);
    }
}

void handover_give(thread_kernel *tk)
{
    context *c = &tk->context;
    unsigned threads = tk->shared->threads;
    tk->departing = memory_need_zeroed(&c->account, threads * sizeof(consignment));
    queue_filter(&tk->queue, keep_or_give, tk, NULL);
    mail_flush(&tk->mail); /* the blocks of split bundles, which a parked thread would keep */
    list_lps(tk);
    list_records(tk);
    for (const consignment *goods = tk->departing; goods < tk->departing + threads; goods++) {
        for (size_t i = 0; i < goods->timers.count; i++)
            timers_forget(&c->timers, timer_at(goods, i, &c->timers));
        for (size_t i = 0; i < goods->lps.count; i++)
            id_table_remove(&c->lps, goods->lps.items[i].key);
        c->counts.migrated += goods->lps.count;
    }
    if (c->timers.count == 0)
        id_table_destroy(&c->account, &c->timers);
}

void handover_take(thread_kernel *tk, const thread_kernel *giver)
{
    context *c = &tk->context;
    if (!giver->departing)
        return;
    consignment *goods = &giver->departing[c->thread];
    queue_unpack(&tk->queue, &goods->events);
    for (size_t i = 0; i < goods->timers.count; i++)
        context_arm(c, timer_at(goods, i, &c->timers));
    for (size_t i = 0; i < goods->lps.count; i++) {
        id_entry entry = goods->lps.items[i];
        if (!id_table_add(&c->account, &c->lps, entry.key, entry.value))
            memory_escape(&c->account);
    }
    for (size_t i = 0; i < goods->records.count; i++)
        log_copy_in(&tk->undo, goods->records.items[i]);
}

void handover_finish(thread_kernel *tk)
{
    memory_account *account = &tk->context.account;
    unsigned threads = tk->shared->threads;
    for (unsigned taker = 0; tk->departing && taker < threads; taker++) {
        ARRAY_RELEASE(account, tk->departing[taker].timers);
        ARRAY_RELEASE(account, tk->departing[taker].lps);
        ARRAY_RELEASE(account, tk->departing[taker].records);
    }
    memory_release(account, tk->departing, threads * sizeof(consignment));
    tk->departing = NULL;
}
