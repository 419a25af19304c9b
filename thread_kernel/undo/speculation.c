#include "thread_kernel/undo/speculation.h"

#include "kernel/calls/guard.h"
#include "thread_kernel/undo/journal.h"
#include "thread_kernel/undo/rollback.h"

void speculation_init(thread_kernel *tk)
{
    size_t room = tk->context.directory.stride - sizeof(lp_record);
    tk->log = undo_log_make(sizeof(undo_record) + MAX(room, sizeof(journal_position)), 0);
}

static undo_method method_for(const context *c, const lp_record *lp, const event *e)
{
    if (!lp_has(lp, LP_ALIVE) || e->flags & EVENT_REVOKED)
        return e->flags & EVENT_BIRTH ? UNDO_BIRTH : UNDO_NOTHING;
    if (!lp_has(lp, LP_HAS_HEAP) && c->types[core_type(&lp->core)].reverse)
        return UNDO_REVERSE;
    if (!lp_has(lp, LP_HAS_HEAP | LP_STATE_APART))
        return UNDO_COPY;
    return journal_has_room(lp, e) ? UNDO_APPEND : UNDO_IMAGE;
}

bool speculation_allowed(thread_kernel *tk, lp_record *lp, const event *e)
{
    const context *c = &tk->context;
    if (lp_has(lp, LP_CONSERVATIVE | LP_WAITING) ||
        (e->flags & EVENT_BIRTH && c->types[event_birth_type(e)].conservative))
        return false;
    return method_for(c, lp, e) != UNDO_IMAGE || journal_affordable(tk, lp, e);
}

void speculate_event(thread_kernel *tk, lp_record *lp, event *e)
{
    context *c = &tk->context;
    undo_method method = method_for(c, lp, e);
    undo_record *record = undo_log_append(&tk->log, &c->heaps, lp, e);
    context_set_activity(c, ACTIVITY_SAVING);
    speculation_begin(tk, record, lp, method, method <= UNDO_APPEND && is_simple(lp, e));
    if (method == UNDO_IMAGE)
        journal_begin_segment(tk, lp, e, record);
    else if (method == UNDO_COPY)
        record_copy_state(tk, record, lp);
    else if (method == UNDO_APPEND)
        journal_append(lp, e);
    /* A reverse handler cannot undo half an event. */
    bool half_done_is_lost = method == UNDO_REVERSE && lp_has(lp, LP_STATE_APART);
    if (method == UNDO_REVERSE && !half_done_is_lost && is_guarded(c))
        record_copy_state(tk, record, lp);
    c->irrevocable = half_done_is_lost;
    handle_event(c, lp, e);
    c->irrevocable = false;
    if (method == UNDO_REVERSE && c->abandoned)
        record->method = UNDO_COPY;
    speculation_end(tk, lp, record);
}

/* Posts what the handler sent, and lists that and what it revoked. */
static void list_effects(thread_kernel *tk, event **listed)
{
    context *c = &tk->context;
    for (size_t i = 0; i < c->revoked.count; i++)
        listed[c->sent.count + i] = as_revoked(c->revoked.items[i]);
    c->revoked.count = 0;
    speculation_post_sent(tk, listed, c->sent.count);
}

bool speculation_end_revoking(thread_kernel *tk, undo_record *record)
{
    context *c = &tk->context;
    size_t listed = c->sent.count + c->revoked.count;
    if (c->outcome != OUTCOME_REVOKED || c->sent_bulk || listed > INLINE_SENDS)
        return false;
    c->outcome = 0;
    record->outcome = OUTCOME_REVOKED;
    record->sent_count = (uint8_t)listed;
    list_effects(tk, record->sent);
    return true;
}

static record_overflow *build_overflow(context *c, size_t listed, size_t note_size)
{
    size_t size = sizeof(record_overflow) + listed * sizeof(event *) + note_size + c->printed.count;
    unsigned stack = heap_stack(HEAP_RECORDS, size);
    record_overflow *overflow = heap_need(&c->heaps, stack, size);
    *overflow =
        (record_overflow){listed, note_size, c->printed.count, c->recorded, c->thread, stack};
    memcpy(mempcpy(overflow_note(overflow), c->note, note_size), c->printed.items,
           c->printed.count);
    return overflow;
}

void speculation_end(thread_kernel *tk, lp_record *lp, undo_record *record)
{
    context *c = &tk->context;
    /* Neither can be taken back once other threads know of it, so the event runs again when safe.
     */
    bool must_wait = c->outcome & (OUTCOME_FAILED | OUTCOME_STOPPED);
    if (must_wait)
        context_discard_sent(c);

    size_t note_size = c->types[core_type(&lp->core)].note_size;
    record->outcome = (uint8_t)c->outcome;
    size_t bytes = note_size + c->printed.count;
    for (size_t i = 0; i < c->sent.count; i++)
        bytes += sizeof(event) + c->sent.items[i].event->size;
    record->bytes = (uint32_t)MIN(bytes, UINT32_MAX);
    tk->log.bytes += record->bytes;
    c->sent_bulk = false;
    size_t listed = c->sent.count + c->revoked.count;
    if (c->outcome & ~(unsigned)OUTCOME_REVOKED)
        record->simple = false;
    if (listed > INLINE_SENDS || note_size > 0 || c->printed.count > 0) {
        record->overflow = build_overflow(c, listed, note_size);
        record->sent_count = SENT_IN_OVERFLOW;
        list_effects(tk, record->overflow->sent);
    } else {
        record->sent_count = (uint8_t)listed;
        list_effects(tk, record->sent);
    }
    forget_outcome(c);

    if (must_wait) {
        roll_back(tk, lp, &record->event->key);
        lp->core.marks |= LP_WAITING;
    }
}
