#include "thread_kernel/undo/rollback.h"

#include "kernel/calls/lp_heap.h"
#include "kernel/handlers.h"
#include "kernel/logbook.h"
#include "thread_kernel/judge/neural_judge.h"
#include "thread_kernel/undo/fossil.h"
#include "thread_kernel/undo/journal.h"

/* Returns false if the handler was abandoned. Under a guard, the record has a copy for that case.
 */
static bool reverse(undo *u, lp_record *lp, undo_record *record)
{
    context *c = u->context;
    memcpy(c->note, record_note(u, record), c->types[core_type(&record->before)].note_size);
    c->irrevocable = lp_has(lp, LP_STATE_APART);
    bool returned = handle_reverse(c, lp, record->event, &record->before);
    c->irrevocable = false;
    return returned;
}

/* Undoes a change of state by any method but the journal. */
static void restore_state(undo *u, lp_record *lp, undo_record *record)
{
    context *c = u->context;
    journal_drop(u, lp);
    if (record->method == UNDO_BIRTH) {
        empty_lp(c, lp);
        return;
    }
    if (record->method != UNDO_REVERSE || !reverse(u, lp, record))
        memcpy(lp->state, record->saved, c->directory.stride - sizeof *lp);
    /* The LP had no dynamic memory before this event, or it would have kept a journal. */
    if (lp_has(lp, LP_HAS_HEAP))
        lp_heap_release(c, lp);
}

static void recall_sent(undo *u, undo_record *record)
{
    event **listed;
    for (size_t i = 0, count = record_listed(record, &listed); i < count; i++)
        if (revoked_timer(listed[i]))
            context_arm(u->context, revoked_timer(listed[i]));
        else
            ARRAY_PUSH(&u->context->account, u->mail->recalled, listed[i]);
    record_overflow *overflow = record_overflow_of(record);
    if (overflow)
        mail_release_block(u->mail, overflow->owner, overflow->stack, overflow);
}

static void undo_from(undo *u, lp_record *lp, const event_key *key)
{
    bool stale = false; /* the state awaits a rebuild from the journal */
    size_t undone = 0;
    for (undo_record *record;
         (record = latest_record(u, lp)) && !key_before(&record->event->key, key);) {
        if (UNLIKELY(u->context->logbook))
            logbook_undo(u->context, lp);
        if (record->method == UNDO_APPEND || record->method == UNDO_IMAGE) {
            stale = journal_undo(u, lp, record);
        } else if (record->method != UNDO_NOTHING) {
            if (stale)
                journal_rebuild(u, lp);
            stale = false;
            restore_state(u, lp, record);
        }
        lp->core = record->before;
        if (UNLIKELY(u->judge))
            neural_judge_undone(u->judge, lp->latest);
        lp->latest = record->older;
        recall_sent(u, record);
        if (is_live_timer(record->event))
            context_arm(u->context, record->event);
        queue_push(u->queue, slot_of(undo_log_retire(&u->log, record)));
        undone++;
    }
    if (stale)
        journal_rebuild(u, lp);
    if (undone > 0)
        lp_heap_trim(u->context, lp);
    forget_dead_link(u, lp);
    u->context->counts.rolled_back += undone;
    u->meter->effort.counts[COUNT_UNDONE] += (double)undone;
    u->meter->effort.counts[COUNT_ROLLBACKS] += undone > 0;
}

static void blame_sender(undo *u, const lp_record *lp, const event *e)
{
    const undo_record *latest = UNLIKELY(u->context->logbook) ? latest_record(u, lp) : NULL;
    if (latest && !key_before(&latest->event->key, &e->key))
        logbook_blame(u->context, lp, e->key.sender);
}

/* The event is this thread's. It stays in the queue, marked, until its turn. */
static void cancel(undo *u, event *e)
{
    context *c = u->context;
    lp_record *lp = population_find(c, e->receiver);
    if (lp) {
        blame_sender(u, lp, e);
        undo_from(u, lp, &e->key);
        population_prune(c, lp, e->receiver);
    }
    context_cancel(c, e);
}

/* A work list in place of recursion, because a cascade can be as long as the undo log. */
static void send_anti_events(undo *u)
{
    while (u->mail->recalled.count > 0) {
        event *e = u->mail->recalled.items[--u->mail->recalled.count];
        unsigned route = world_route(u->context->world, e->receiver);
        if (route == u->context->thread)
            cancel(u, e);
        else
            mail_post(u->mail, route, e, MAIL_ANTI_EVENT);
    }
}

void roll_back(undo *u, lp_record *lp, const event_key *key)
{
    context_set_activity(u->context, ACTIVITY_ROLLBACK);
    cost interrupted = meter_switch(u->meter, COST_UNDOING);
    undo_from(u, lp, key);
    send_anti_events(u);
    meter_switch(u->meter, interrupted);
    context_set_activity(u->context, ACTIVITY_QUEUE);
}

void roll_back_for(undo *u, lp_record *lp, const event *straggler)
{
    blame_sender(u, lp, straggler);
    roll_back(u, lp, &straggler->key);
}

void annihilate_recalled(undo *u)
{
    /* A failed run keeps its records to the end. A cascade would outlast the last round. */
    if (u->bounds->doomed && u->bounds->stage == STAGE_CLOSING)
        u->mail->recalled.count = 0;
    if (u->mail->recalled.count == 0)
        return;
    context_set_activity(u->context, ACTIVITY_ROLLBACK);
    cost interrupted = meter_switch(u->meter, COST_UNDOING);
    send_anti_events(u);
    meter_switch(u->meter, interrupted);
    context_set_activity(u->context, ACTIVITY_COMMUNICATION);
}

void roll_back_everything(undo *u)
{
    context *c = u->context;
    for (uint64_t number = u->log.oldest; number < u->log.next; number++) {
        const event *e = undo_log_at(&u->log, number)->event;
        if (e)
            roll_back(u, population_record(c, e->receiver), &e->key);
    }
    collect_fossils(u, STAMP_NEVER);
}
