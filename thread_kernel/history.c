/* Recording speculative events, and committing them. rollback.c undoes them. */
#include "thread_kernel/history.h"

#include "thread_kernel/journal.h"
#include "thread_kernel/output.h"
#include "thread_kernel/record.h"

void history_init(thread_kernel *tk)
{
    size_t room = tk->context.directory.stride - sizeof(lp_record);
    tk->history = undo_log_make(sizeof(history_record) + MAX(room, sizeof(journal_mark)), 0);
}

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
    history_record *record = undo_log_append(&tk->history, &c->heaps, lp, e);
    history_open(tk, record, lp, method);
    if (method == UNDO_JOURNAL)
        journal_record(tk, lp, e, record_mark(record));
    else if (method == UNDO_COPY)
        history_copy_state(tk, record, lp);
    handle_event(c, lp, e);
    history_close(tk, lp, record);
}

static history_annex *build_annex(context *c, size_t note_size)
{
    size_t size =
        sizeof(history_annex) + c->sent.count * sizeof(event *) + note_size + c->printed.count;
    unsigned stack = heap_stack(HEAP_RECORDS, size);
    history_annex *annex = heap_need(&c->heaps, stack, size);
    *annex =
        (history_annex){c->sent.count, note_size, c->printed.count, c->recorded, c->thread, stack};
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
    record->outcome = (uint8_t)c->outcome;
    size_t bytes = note_size + c->printed.count;
    for (size_t i = 0; i < c->sent.count; i++)
        bytes += sizeof(event) + c->sent.items[i].event->size;
    record->bytes = (uint32_t)MIN(bytes, UINT32_MAX);
    tk->history.bytes += record->bytes;
    c->sent_bulk = false;
    if (c->sent.count > INLINE_SENDS || note_size > 0 || c->printed.count > 0) {
        record->annex = build_annex(c, note_size);
        record->sent_count = SENT_IN_ANNEX;
        history_post_sent(tk, record->annex->sent, c->sent.count);
    } else {
        record->sent_count = (uint8_t)c->sent.count;
        history_post_sent(tk, record->sent, c->sent.count);
    }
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
        mail_release_committed(tk, e, event_tag_of(e));
    else
        mail_release(tk, e);
    if (UNLIKELY(c->failed.status != HPSK_OK || c->stop.time < INFINITY))
        thread_kernel_set_bounds(tk);
}

/* `record` is its LP's oldest. */
static NEVER_INLINE void commit(thread_kernel *tk, history_record *record)
{
    context *c = &tk->context;
    event *e = undo_log_retire(&tk->history, record);
    lp_record *lp = population_record(c, e->receiver);
    if (record->method == UNDO_JOURNAL)
        journal_commit(tk, record_mark(record));
    /* Later events reached a retired LP, and their records must not bring back what it had. */
    if (record->outcome & OUTCOME_RETIRED)
        for (history_record *later = history_latest(tk, lp); later;
             later = undo_log_find(&tk->history, later->older))
            later->before = (lp_core){0};
    c->outcome = record->outcome;
    history_annex *annex = record_annex(record);
    if (annex) {
        ARRAY_RESERVE(&c->account, c->printed, annex->printed_size + 1);
        c->printed.count = annex->printed_size;
        c->recorded = annex->recorded;
        memcpy(c->note, annex_note(annex), annex->note_size);
        memcpy(c->printed.items, annex_note(annex) + annex->note_size, annex->printed_size);
        mail_release_block(tk, annex->owner, annex->stack, annex);
    }
    forget_dead_link(tk, lp);
    history_commit_event(tk, lp, e);
}

/* The records are all about to die, so their links are turned round to lead from the oldest. */
void history_commit_lp(thread_kernel *tk, lp_record *lp)
{
    uint64_t number = lp->latest;
    uint64_t newer = 0;
    for (history_record *record; (record = undo_log_find(&tk->history, number));) {
        uint64_t older = record->older;
        record->older = newer;
        newer = number;
        number = older;
    }
    while (newer != 0) {
        history_record *record = undo_log_at(&tk->history, newer);
        newer = record->older;
        commit(tk, record);
    }
}

void history_start_anew(thread_kernel *tk, uint64_t after)
{
    tk->former_history = tk->history;
    tk->history = undo_log_make(tk->history.record_size, after);
}

void history_take_over(thread_kernel *tk, const undo_log *from)
{
    context *c = &tk->context;
    for (uint64_t number = from->oldest; number < from->next; number++) {
        const history_record *old = undo_log_find(from, number);
        if (!old || world_route(c->world, old->event->receiver) != c->thread)
            continue;
        lp_record *lp = population_record(c, old->event->receiver);
        history_record *record = undo_log_append(&tk->history, &c->heaps, lp, old->event);
        uint64_t older = record->older;
        memcpy(record, old, from->record_size);
        record->older = older;
        tk->history.bytes += record->bytes;
    }
}

/* Commits what is earlier than `bound` in part of one block. Returns the earliest time that stays.
 * Plain events are counted in locals, which the stores that free them cannot alias. */
static double commit_stretch(thread_kernel *tk, uint64_t from, uint64_t to, stamp bound)
{
    undo_log *log = &tk->history;
    size_t size = log->record_size;
    stamp gvt = tk->gvt;
    double earliest = INFINITY;
    double latest = 0;
    size_t plain = 0;
    size_t from_ranks = 0;
    uint32_t yield = 0;
    unsigned char *at = (unsigned char *)undo_log_at(log, from);
    for (const unsigned char *end = at + (to - from) * size; at < end; at += size) {
        prefetch_for_writing((uintptr_t)at + 8 * size);
        history_record *record = (history_record *)at;
        stamp when = {record->time, record->depth};
        event *e = record->event;
        if (UNLIKELY(!e))
            continue;
        if (UNLIKELY(!stamp_before(when, bound))) {
            earliest = MIN(earliest, when.time);
            continue;
        }
        yield += !stamp_before(when, gvt);
        if (UNLIKELY(record->method != UNDO_PLAIN)) {
            commit(tk, record);
            continue;
        }
        record->event = NULL;
        plain++;
        from_ranks += record->tag.flags & EVENT_FROM_RANK;
        latest = MAX(latest, when.time);
        mail_release_committed(tk, e, record->tag);
    }
    log->live -= plain;
    tk->judge.yield += yield;
    count_many_committed(&tk->context, plain, from_ranks, latest);
    return earliest;
}

void history_collect_fossils(thread_kernel *tk, stamp bound)
{
    undo_log *log = &tk->history;
    for (uint64_t from = log->oldest, to; from < log->next; from = to) {
        to = MIN(round_up(from + 1, BLOCK_RECORDS), log->next);
        log_block *block = &log->blocks.items[(from - log->first) / BLOCK_RECORDS];
        if (block->earliest <= bound.time)
            block->earliest = commit_stretch(tk, from, to, bound);
    }
    undo_log_trim(log, &tk->context.heaps);
    /* An event far ahead of its time would keep the dead records behind it. */
    if (log->next - log->oldest > 4 * (log->live + 2 * BLOCK_RECORDS)) {
        history_start_anew(tk, log->next);
        history_take_over(tk, &tk->former_history);
        undo_log_release(&tk->former_history, &tk->context.heaps);
    }
}
