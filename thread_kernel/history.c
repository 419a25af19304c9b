/* Recording speculative events, and committing them. rollback.c undoes them. */
#include "thread_kernel/history.h"

#include "thread_kernel/journal.h"
#include "thread_kernel/output.h"
#include "thread_kernel/record.h"

#define FOSSIL_PREFETCH 24

static undo_method method_for(const context *c, const lp_record *lp, const event *e)
{
    if (!lp_has(lp, LP_ALIVE))
        return e->flags & EVENT_BIRTH ? UNDO_BIRTH : UNDO_NOTHING;
    if (lp_has(lp, LP_HAS_HEAP))
        return UNDO_JOURNAL;
    if (c->types[core_type(&lp->core)].reverse)
        return UNDO_REVERSE;
    return lp_has(lp, LP_STATE_APART) ? UNDO_JOURNAL : UNDO_COPY;
}

bool history_may_speculate(thread_kernel *tk, lp_record *lp, const event *e)
{
    const context *c = &tk->context;
    if (e->flags & EVENT_BIRTH && c->types[event_birth_type(e)].conservative)
        return false;
    return method_for(c, lp, e) != UNDO_JOURNAL || journal_affordable(tk, lp, e);
}

void history_speculate(thread_kernel *tk, lp_record *lp, event *e)
{
    context *c = &tk->context;
    undo_method method = method_for(c, lp, e);
    size_t size = method == UNDO_COPY      ? c->directory.stride - sizeof *lp
                  : method == UNDO_JOURNAL ? sizeof(journal_mark)
                                           : 0;
    history_record *record = history_open(tk, lp, e, method, size);
    if (method == UNDO_JOURNAL)
        journal_record(tk, lp, e, record_mark(record));
    else
        memcpy(record->saved, lp->state, size);
    handle_event(c, lp, e);
    history_close(tk, lp, record);
}

static history_annex *build_annex(context *c, size_t note_size)
{
    size_t size =
        sizeof(history_annex) + c->sent.count * sizeof(event *) + note_size + c->printed.count;
    unsigned stack = heap_stack(HEAP_RECORDS, size);
    history_annex *annex = heap_need(&c->heaps, stack, size);
    *annex = (history_annex){c->sent.count, note_size, c->printed.count, c->recorded, stack};
    memcpy(mempcpy(annex_note(annex), c->note, note_size), c->printed.items, c->printed.count);
    return annex;
}

void history_close(thread_kernel *tk, lp_record *lp, history_record *record)
{
    context *c = &tk->context;
    /* Neither can be taken back once other threads know of it, so the event runs again when safe.
     */
    bool must_wait = c->outcome & (OUTCOME_FAILED | OUTCOME_STOPPED);
    if (must_wait)
        context_discard_sent(c);

    size_t note_size = c->types[core_type(&lp->core)].note_size;
    if (c->sent.count > INLINE_SENDS || note_size > 0 || c->printed.count > 0) {
        record->annex = build_annex(c, note_size);
        record->has_annex = true;
        record->bytes += (uint32_t)(note_size + c->printed.count);
    }
    record->outcome = (uint8_t)c->outcome;
    record->plain &= !c->outcome && !record->has_annex;
    record->sent_count = (uint8_t)MIN(c->sent.count, INLINE_SENDS);
    history_post_sent(tk, record, record->has_annex ? record->annex->sent : record->sent);
    forget_outcome(c);

    if (must_wait) {
        history_roll_back(tk, lp, &record->event->key);
        lp->core.marks |= LP_WAITING;
    }
}

void history_commit_event(thread_kernel *tk, lp_record *lp, event *e)
{
    context *c = &tk->context;
    bool handled = !(c->outcome & (OUTCOME_DROPPED | OUTCOME_SKIPPED));
    if (c->outcome & OUTCOME_RETIRED)
        journal_drop(tk, lp);
    event *output = commit_event(c, lp, e);
    if (output)
        output_post(tk, output);
    population_prune(c, lp, e->receiver);
    if (handled)
        mail_release_committed(tk, e);
    else
        mail_release(tk, e);
    if (UNLIKELY(c->failed.status != HPSK_OK || c->stop.time < INFINITY))
        thread_kernel_set_bounds(tk);
}

static NEVER_INLINE void commit_in_full(thread_kernel *tk, history_record *record, event *e)
{
    context *c = &tk->context;
    lp_record *lp = population_record(c, e->receiver);
    if (record->method == UNDO_JOURNAL)
        journal_commit(tk, record_mark(record));
    /* Later events reached a retired LP, and their records must not bring back what it had. */
    if (record->outcome & OUTCOME_RETIRED)
        for (history_record *later = lp->latest; later; later = later->older)
            later->before = (lp_core){0};
    c->outcome = record->outcome;
    if (record->has_annex) {
        const history_annex *annex = record->annex;
        ARRAY_RESERVE(&c->account, c->printed, annex->printed_size + 1);
        c->printed.count = annex->printed_size;
        c->recorded = annex->recorded;
        memcpy(c->note, annex_note(record->annex), annex->note_size);
        memcpy(c->printed.items, annex_note(record->annex) + annex->note_size, annex->printed_size);
        mail_release_block(tk, record->owner, annex->stack, record->annex);
    }
    history_commit_event(tk, lp, e);
}

/* `record` is its LP's oldest. */
ALWAYS_INLINE void commit(thread_kernel *tk, history_record *record)
{
    event *e = record_retire(tk, record);
    *record->referrer = NULL;
    if (LIKELY(record->plain)) {
        count_committed(&tk->context, e);
        mail_release_committed(tk, e);
    } else {
        commit_in_full(tk, record, e);
    }
}

void history_commit_lp(thread_kernel *tk, lp_record *lp)
{
    history_record *record = lp->latest;
    size_t count = 1;
    for (; record->older; record = record->older)
        count++;
    while (--count > 0) {
        history_record *newer = record_newer(record);
        commit(tk, record);
        record = newer;
    }
    commit(tk, record);
}

void history_collect_fossils(thread_kernel *tk, stamp bound)
{
    history_entry *entries = tk->history.entries.items;
    size_t count = tk->history.entries.count;
    uint64_t bound_time = time_bits(bound.time);
    /* Undone records leave when their time is passed, unless they come to outnumber the rest. */
    bool thorough = count > 2 * tk->history.live + 64;
    size_t kept = 0;
    for (size_t i = 0; i < count; i++) {
        history_record *record = entries[i].record;
        bool passed = entries[i].time < bound_time ||
                      (entries[i].time == bound_time && record->depth < bound.depth);
        if (!passed && (!thorough || record->event)) {
            entries[kept++] = entries[i];
            continue;
        }
        if (i + FOSSIL_PREFETCH < count) {
            __builtin_prefetch(entries[i + FOSSIL_PREFETCH].record);
            const history_record *soon = entries[i + FOSSIL_PREFETCH / 2].record;
            __builtin_prefetch(soon->event);
            __builtin_prefetch(soon->referrer, 1);
        }
        if (record->event) {
            tk->judge.yield += !stamp_before((stamp){record->time, record->depth}, tk->gvt);
            commit(tk, record);
        }
        mail_release_block(tk, record->owner, record->stack, record);
    }
    tk->history.entries.count = kept;
}
