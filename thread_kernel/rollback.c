/* Undoing speculation, one LP at a time. */
#include "kernel/lp_heap.h"
#include "kernel/population.h"
#include "thread_kernel/record.h"

/* Undoes a change of state by any method but the journal. */
static void restore_state(thread_kernel *tk, lp_record *lp, history_record *record)
{
    context *c = &tk->context;
    if (record->method == UNDO_NOTHING)
        return;
    journal_drop(tk, lp);
    if (record->method == UNDO_BIRTH) {
        empty_lp(c, lp);
        return;
    }
    if (record->method == UNDO_REVERSE) {
        if (record_annex(record))
            memcpy(c->note, annex_note(record->annex), record->annex->note_size);
        handle_reverse(c, lp, record->event, &record->before);
    } else {
        memcpy(lp->state, record->saved, c->directory.stride - sizeof *lp);
    }
    /* The LP had no dynamic memory before this event, or it would have kept a journal. */
    if (lp_has(lp, LP_HAS_HEAP))
        lp_heap_release(c, lp);
}

static void recall_sent(thread_kernel *tk, history_record *record)
{
    history_annex *annex = record_annex(record);
    event **sent = annex ? annex->sent : record->sent;
    for (size_t i = 0; i < (annex ? annex->sent_count : record->sent_count); i++)
        ARRAY_PUSH(&tk->context.account, tk->recalled, sent[i]);
    if (annex)
        mail_release_block(tk, annex->owner, annex->stack, annex);
}

static void undo_from(thread_kernel *tk, lp_record *lp, const event_key *key)
{
    bool stale = false; /* the state awaits a rebuild from the journal */
    size_t undone = 0;
    for (history_record *record;
         (record = history_latest(tk, lp)) && !key_before(&record->event->key, key);) {
        if (record->method == UNDO_JOURNAL) {
            stale = journal_undo(tk, lp, record_mark(record));
        } else {
            if (stale)
                journal_rebuild(tk, lp);
            stale = false;
            restore_state(tk, lp, record);
        }
        lp->core = record->before;
        lp->latest = record->older;
        recall_sent(tk, record);
        tk->judge.batches[record->batch].undone++;
        queue_push(&tk->queue, slot_of(undo_log_retire(&tk->history, record)));
        undone++;
    }
    if (stale)
        journal_rebuild(tk, lp);
    forget_dead_link(tk, lp);
    tk->context.counts.rolled_back += undone;
    tk->pace.epoch.undone += undone;
    tk->pace.epoch.rollbacks += undone > 0;
}

/* The event is this thread's. It stays in the queue, marked, until its turn. */
static void cancel(thread_kernel *tk, event *e)
{
    context *c = &tk->context;
    lp_record *lp = population_find(c, e->receiver);
    if (lp) {
        undo_from(tk, lp, &e->key);
        population_prune(c, lp, e->receiver);
    }
    e->flags |= EVENT_CANCELLED;
    tk->cancelled_bytes += sizeof *e + e->size;
}

/* A work list in place of recursion, because a cascade can be as long as the history. */
static void send_anti_events(thread_kernel *tk)
{
    while (tk->recalled.count > 0) {
        event *e = tk->recalled.items[--tk->recalled.count];
        unsigned route = world_route(tk->context.world, e->receiver);
        if (route == tk->context.thread)
            cancel(tk, e);
        else
            mail_post(tk, route, e, MAIL_ANTI_EVENT);
    }
}

void history_roll_back(thread_kernel *tk, lp_record *lp, const event_key *key)
{
    context_set_activity(&tk->context, ACTIVITY_ROLLBACK);
    undo_from(tk, lp, key);
    send_anti_events(tk);
    context_set_activity(&tk->context, ACTIVITY_QUEUE);
}

void history_annihilate(thread_kernel *tk, event *e)
{
    /* A failed run keeps its history to the end. A cascade through it would outlast the last round.
     */
    if (tk->doomed && tk->stage == STAGE_CLOSING)
        return;
    context_set_activity(&tk->context, ACTIVITY_ROLLBACK);
    cancel(tk, e);
    send_anti_events(tk);
    context_set_activity(&tk->context, ACTIVITY_COMMUNICATION);
}

void history_undo_all(thread_kernel *tk)
{
    context *c = &tk->context;
    for (uint64_t number = tk->history.oldest; number < tk->history.next; number++) {
        const event *e = undo_log_at(&tk->history, number)->event;
        if (e)
            history_roll_back(tk, population_record(c, e->receiver), &e->key);
    }
    history_collect_fossils(tk, STAMP_NEVER);
}

static bool keep_unless_cancelled(slot s, void *tk)
{
    if (!(s.event->flags & EVENT_CANCELLED))
        return true;
    mail_release(tk, s.event);
    return false;
}

static bool drop_journal(hpsk_id id, void *data)
{
    thread_kernel *tk = data;
    journal_drop(tk, population_record(&tk->context, id));
    return true;
}

void history_mind_memory(thread_kernel *tk)
{
    context *c = &tk->context;
    const memory_budget *budget = &c->world->budget;
    bool was_short = tk->pace.short_of_memory;
    tk->pace.short_of_memory = memory_used(budget) > budget->limit / 4 * 3;
    bool retreat = tk->pace.short_of_memory && !was_short;
    if (retreat) {
        history_undo_all(tk);
        population_each(c, drop_journal, tk);
    }
    /* Cancelled events far in the future would otherwise pile up. */
    if (retreat || tk->cancelled_bytes > sizeof(event) * (queue_size(&tk->queue) + 4096)) {
        queue_filter(&tk->queue, keep_unless_cancelled, tk);
        tk->cancelled_bytes = 0;
    }
    if (was_short && memory_used(budget) > budget->limit)
        failure_set_memory(&c->failed, budget->limit);
}
