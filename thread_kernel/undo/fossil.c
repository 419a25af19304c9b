#include "thread_kernel/undo/fossil.h"

#include "kernel/handlers.h"
#include "kernel/population.h"
#include "thread_kernel/bounds.h"
#include "thread_kernel/mail/mail.h"
#include "thread_kernel/mail/output.h"
#include "thread_kernel/undo/journal.h"
#include "thread_kernel/undo/record.h"

#define RECORDS_AHEAD 3

void commit_and_release(thread_kernel *tk, lp_record *lp, event *e)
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
        bounds_update(tk);
}

static void cancel_revoked(thread_kernel *tk, undo_record *record)
{
    event **listed;
    for (size_t i = 0, count = record_listed(record, &listed); i < count; i++)
        if (revoked_timer(listed[i]))
            context_cancel(&tk->context, revoked_timer(listed[i]));
}

/* What a simple record may hold beyond the commonest case. */
static NEVER_INLINE void commit_extras(thread_kernel *tk, undo_record *record)
{
    record_overflow *overflow = record_overflow_of(record);
    tk->log.bytes -= record->bytes;
    if (record->outcome)
        cancel_revoked(tk, record);
    if (overflow)
        mail_release_block(tk, overflow->owner, overflow->stack, overflow);
}

/* `record` is its LP's oldest. */
static NEVER_INLINE void commit(thread_kernel *tk, undo_record *record)
{
    context *c = &tk->context;
    event *e = undo_log_retire(&tk->log, record);
    lp_record *lp = population_record(c, e->receiver);
    if (record->method == UNDO_IMAGE)
        journal_commit(tk, record);
    if (record->outcome & OUTCOME_REVOKED)
        cancel_revoked(tk, record);
    /* Later events reached a retired LP, and their records must not bring back what it had. */
    if (record->outcome & OUTCOME_RETIRED)
        for (undo_record *later = latest_record(tk, lp); later;
             later = undo_log_find(&tk->log, later->older))
            later->before = (lp_core){0};
    c->outcome = record->outcome;
    record_overflow *overflow = record_overflow_of(record);
    if (overflow) {
        ARRAY_RESERVE(&c->account, c->printed, overflow->printed_size + 1);
        c->printed.count = overflow->printed_size;
        c->recorded = overflow->recorded;
        memcpy(c->note, overflow_note(overflow), overflow->note_size);
        memcpy(c->printed.items, overflow_note(overflow) + overflow->note_size,
               overflow->printed_size);
        mail_release_block(tk, overflow->owner, overflow->stack, overflow);
    }
    if (!lp_has(lp, LP_ALIVE) || record->outcome & OUTCOME_RETIRED)
        forget_dead_link(tk, lp);
    commit_and_release(tk, lp, e);
}

/* The records are all about to die, so their links are turned round to lead from the oldest. */
void commit_lp(thread_kernel *tk, lp_record *lp)
{
    uint64_t number = lp->latest;
    uint64_t newer = 0;
    for (undo_record *record; (record = undo_log_find(&tk->log, number));) {
        uint64_t older = record->older;
        record->older = newer;
        newer = number;
        number = older;
    }
    while (newer != 0) {
        undo_record *record = undo_log_at(&tk->log, newer);
        newer = record->older;
        commit(tk, record);
    }
}

void log_start_anew(thread_kernel *tk, uint64_t after)
{
    tk->former_log = tk->log;
    tk->log = undo_log_make(tk->log.record_size, after);
}

void log_copy_in(thread_kernel *tk, const undo_record *old)
{
    context *c = &tk->context;
    lp_record *lp = population_record(c, old->event->receiver);
    undo_record *record = undo_log_append(&tk->log, &c->heaps, lp, old->event);
    uint64_t older = record->older;
    memcpy(record, old, tk->log.record_size);
    record->older = older;
    tk->log.bytes += record->bytes;
}

void log_take_over(thread_kernel *tk)
{
    const undo_log *from = &tk->former_log;
    for (uint64_t number = from->oldest; number < from->next; number++) {
        const undo_record *old = undo_log_find(from, number);
        if (old && world_route(tk->context.world, old->event->receiver) == tk->context.thread)
            log_copy_in(tk, old);
    }
}

static void prefetch_for_commit(const undo_record *record)
{
    if (!record->event)
        return;
    __builtin_prefetch(record->event);
    const char *overflow = (const char *)record_overflow_of(record);
    if (overflow) {
        __builtin_prefetch(overflow);
        __builtin_prefetch(overflow + CACHE_LINE);
    }
}

/* Commits what is earlier than `bound` in part of one block. Returns the earliest time that stays.
 * Simple events are counted in locals, which the stores that free them cannot alias. */
static NEVER_INLINE double commit_stretch(thread_kernel *tk, uint64_t from, uint64_t to,
                                          stamp bound)
{
    undo_log *log = &tk->log;
    size_t size = log->record_size;
    stamp gvt = tk->gvt;
    double passed = MIN(gvt.time, bound.time);
    double earliest = INFINITY;
    double latest = 0;
    size_t simple = 0;
    size_t from_ranks = 0;
    uint32_t yield = 0;
    unsigned char *at = (unsigned char *)undo_log_at(log, from);
    for (const unsigned char *end = at + (to - from) * size; at < end; at += size) {
        prefetch_for_writing((uintptr_t)at + 8 * size);
        undo_record *record = (undo_record *)at;
        stamp when = {record->time, record->depth};
        event *e = record->event;
        if (UNLIKELY(!e))
            continue;
        if (UNLIKELY(when.time >= passed)) {
            if (!stamp_before(when, bound)) {
                earliest = MIN(earliest, when.time);
                continue;
            }
            yield += !stamp_before(when, gvt);
        }
        if (UNLIKELY(!record->simple)) {
            if (end - at > (ptrdiff_t)(RECORDS_AHEAD * size))
                prefetch_for_commit((const undo_record *)(at + RECORDS_AHEAD * size));
            commit(tk, record);
            continue;
        }
        if (UNLIKELY(record->bytes | record->outcome))
            commit_extras(tk, record);
        record->event = NULL;
        simple++;
        from_ranks += record->tag.flags & EVENT_FROM_RANK;
        latest = MAX(latest, when.time);
        mail_release_committed(tk, e, record->tag);
    }
    log->live -= simple;
    tk->yield += yield;
    count_many_committed(&tk->context, simple, from_ranks, latest);
    return earliest;
}

void collect_fossils(thread_kernel *tk, stamp bound)
{
    undo_log *log = &tk->log;
    for (uint64_t from = log->oldest, to; from < log->next; from = to) {
        to = MIN(round_up(from + 1, BLOCK_RECORDS), log->next);
        log_block *block = &log->blocks.items[(from - log->first) / BLOCK_RECORDS];
        if (block->earliest <= bound.time)
            block->earliest = commit_stretch(tk, from, to, bound);
    }
    undo_log_trim(log, &tk->context.heaps);
    /* An event far ahead of its time would keep the dead records behind it. */
    if (log->next - log->oldest > 4 * (log->live + 2 * BLOCK_RECORDS)) {
        log_start_anew(tk, log->next);
        log_take_over(tk);
        undo_log_release(&tk->former_log, &tk->context.heaps);
    }
}
