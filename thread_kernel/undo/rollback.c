#include "thread_kernel/undo/rollback.h"

#include "kernel/calls/lp_heap.h"
#include "kernel/handlers.h"
#include "thread_kernel/mail/mail.h"
#include "thread_kernel/undo/fossil.h"
#include "thread_kernel/undo/journal.h"

/* Returns false if the handler was abandoned. Under a guard, the record has a copy for that case.
 */
static bool reverse(thread_kernel *tk, lp_record *lp, undo_record *record)
{
    context *c = &tk->context;
    if (record_overflow_of(record))
        memcpy(c->note, overflow_note(record->overflow), record->overflow->note_size);
    c->irrevocable = lp_has(lp, LP_STATE_APART);
    bool returned = handle_reverse(c, lp, record->event, &record->before);
    c->irrevocable = false;
    return returned;
}

/* Undoes a change of state by any method but the journal. */
static void restore_state(thread_kernel *tk, lp_record *lp, undo_record *record)
{
    context *c = &tk->context;
    journal_drop(tk, lp);
    if (record->method == UNDO_BIRTH) {
        empty_lp(c, lp);
        return;
    }
    if (record->method != UNDO_REVERSE || !reverse(tk, lp, record))
        memcpy(lp->state, record->saved, c->directory.stride - sizeof *lp);
    /* The LP had no dynamic memory before this event, or it would have kept a journal. */
    if (lp_has(lp, LP_HAS_HEAP))
        lp_heap_release(c, lp);
}

static void recall_sent(thread_kernel *tk, undo_record *record)
{
    event **listed;
    for (size_t i = 0, count = record_listed(record, &listed); i < count; i++)
        if (revoked_timer(listed[i]))
            context_arm(&tk->context, revoked_timer(listed[i]));
        else
            ARRAY_PUSH(&tk->context.account, tk->recalled, listed[i]);
    record_overflow *overflow = record_overflow_of(record);
    if (overflow)
        mail_release_block(tk, overflow->owner, overflow->stack, overflow);
}

static void undo_from(thread_kernel *tk, lp_record *lp, const event_key *key)
{
    bool stale = false; /* the state awaits a rebuild from the journal */
    size_t undone = 0;
    for (undo_record *record;
         (record = latest_record(tk, lp)) && !key_before(&record->event->key, key);) {
        if (record->method == UNDO_APPEND || record->method == UNDO_IMAGE) {
            stale = journal_undo(tk, lp, record);
        } else if (record->method != UNDO_NOTHING) {
            if (stale)
                journal_rebuild(tk, lp);
            stale = false;
            restore_state(tk, lp, record);
        }
        lp->core = record->before;
        lp->latest = record->older;
        recall_sent(tk, record);
        tk->judge.batches[record->batch].undone++;
        if (is_live_timer(record->event))
            context_arm(&tk->context, record->event);
        queue_push(&tk->queue, slot_of(undo_log_retire(&tk->log, record)));
        undone++;
    }
    if (stale)
        journal_rebuild(tk, lp);
    if (undone > 0)
        lp_heap_trim(&tk->context, lp);
    forget_dead_link(tk, lp);
    tk->context.counts.rolled_back += undone;
    tk->meter.effort.counts[COUNT_UNDONE] += (double)undone;
    tk->meter.effort.counts[COUNT_ROLLBACKS] += undone > 0;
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
    context_cancel(c, e);
}

/* A work list in place of recursion, because a cascade can be as long as the undo log. */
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

void roll_back(thread_kernel *tk, lp_record *lp, const event_key *key)
{
    context_set_activity(&tk->context, ACTIVITY_ROLLBACK);
    cost interrupted = meter_switch(&tk->meter, COST_UNDOING);
    undo_from(tk, lp, key);
    send_anti_events(tk);
    meter_switch(&tk->meter, interrupted);
    context_set_activity(&tk->context, ACTIVITY_QUEUE);
}

void annihilate_recalled(thread_kernel *tk)
{
    /* A failed run keeps its records to the end. A cascade would outlast the last round. */
    if (tk->doomed && tk->stage == STAGE_CLOSING)
        tk->recalled.count = 0;
    if (tk->recalled.count == 0)
        return;
    context_set_activity(&tk->context, ACTIVITY_ROLLBACK);
    cost interrupted = meter_switch(&tk->meter, COST_UNDOING);
    send_anti_events(tk);
    meter_switch(&tk->meter, interrupted);
    context_set_activity(&tk->context, ACTIVITY_COMMUNICATION);
}

void roll_back_everything(thread_kernel *tk)
{
    context *c = &tk->context;
    for (uint64_t number = tk->log.oldest; number < tk->log.next; number++) {
        const event *e = undo_log_at(&tk->log, number)->event;
        if (e)
            roll_back(tk, population_record(c, e->receiver), &e->key);
    }
    collect_fossils(tk, STAMP_NEVER);
}
