#include "thread_kernel/undo/fossil.h"

#include "kernel/population.h"
#include "thread_kernel/undo/commit.h"
#include "thread_kernel/undo/journal.h"
#include "thread_kernel/undo/record.h"

#define RECORDS_AHEAD 3

static void cancel_revoked(undo *u, undo_record *record)
{
    event **listed;
    for (size_t i = 0, count = record_listed(record, &listed); i < count; i++)
        if (revoked_timer(listed[i]))
            context_cancel(u->context, revoked_timer(listed[i]));
}

/* What an uneventful record may hold beyond the commonest case. */
static NEVER_INLINE void commit_extras(undo *u, undo_record *record)
{
    record_overflow *overflow = record_overflow_of(record);
    u->log.bytes -= record->bytes;
    if (record->outcome)
        cancel_revoked(u, record);
    if (overflow)
        mail_release_block(u->mail, overflow->owner, overflow->stack, overflow);
}

/* Puts what the handler left back into the context. */
static void take_up_overflow(context *c, record_overflow *overflow)
{
    const unsigned char *printed = overflow_note(overflow) + overflow->note_size;
    ARRAY_RESERVE(&c->account, c->printed, overflow->printed_size + 1);
    c->printed.count = overflow->printed_size;
    c->recorded = overflow->recorded;
    memcpy(c->note, overflow_note(overflow), overflow->note_size);
    memcpy(c->printed.items, printed, overflow->printed_size);
    if (LIKELY(overflow->observed_size == 0))
        return;
    ARRAY_RESERVE(&c->account, c->observed, overflow->observed_size);
    c->observed.count = overflow->observed_size;
    memcpy(c->observed.items, printed + overflow->printed_size, overflow->observed_size);
}

/* `record` is its LP's oldest. */
static NEVER_INLINE void commit_record(undo *u, undo_record *record)
{
    context *c = u->context;
    event *e = undo_log_retire(&u->log, record);
    lp_record *lp = population_record(c, e->receiver);
    if (record->method == UNDO_IMAGE)
        journal_commit(u, record);
    if (record->outcome & OUTCOME_REVOKED)
        cancel_revoked(u, record);
    /* Later events reached a retired LP, and their records must not bring back what it had. */
    if (record->outcome & OUTCOME_RETIRED)
        for (undo_record *later = latest_record(u, lp); later;
             later = undo_log_find(&u->log, later->older))
            later->before = (lp_core){0};
    c->outcome = record->outcome;
    record_overflow *overflow = record_overflow_of(record);
    if (overflow) {
        take_up_overflow(c, overflow);
        mail_release_block(u->mail, overflow->owner, overflow->stack, overflow);
    } else {
        c->note = record_note(u, record);
    }
    if (!lp_has(lp, LP_ALIVE) || record->outcome & OUTCOME_RETIRED)
        forget_dead_link(u, lp);
    commit_now(u, e, lp);
}

/* The records are all about to die, so their links are turned round to lead from the oldest. */
void commit_lp(undo *u, lp_record *lp)
{
    uint64_t number = lp->latest;
    uint64_t newer = 0;
    for (undo_record *record; (record = undo_log_find(&u->log, number));) {
        uint64_t older = record->older;
        record->older = newer;
        newer = number;
        number = older;
    }
    while (newer != 0) {
        undo_record *record = undo_log_at(&u->log, newer);
        newer = record->older;
        commit_record(u, record);
    }
}

void log_start_anew(undo *u, uint64_t after)
{
    u->former_log = u->log;
    u->log = undo_log_make(u->log.record_size, after);
}

void log_copy_in(undo *u, const undo_record *old)
{
    context *c = u->context;
    lp_record *lp = population_record(c, old->event->receiver);
    undo_record *record = undo_log_append(&u->log, &c->heaps, lp, old->event);
    uint64_t older = record->older;
    memcpy(record, old, u->log.record_size);
    record->older = older;
    u->log.bytes += record->bytes;
}

void log_take_over(undo *u)
{
    const undo_log *from = &u->former_log;
    for (uint64_t number = from->oldest; number < from->next; number++) {
        const undo_record *old = undo_log_find(from, number);
        if (old && world_route(u->context->world, old->event->receiver) == u->context->thread)
            log_copy_in(u, old);
    }
}

/* Fetches the event of a record some way ahead, and the LP of the next, whose event has come. */
static void prefetch_for_commit(const undo *u, const unsigned char *at)
{
    const undo_record *record = (const undo_record *)(at + u->log.record_size);
    if (record->event)
        prefetch_for_writing(directory_guess(&u->context->directory, record->event->receiver));
    record = (const undo_record *)(at + RECORDS_AHEAD * u->log.record_size);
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
 */
static NEVER_INLINE double commit_stretch(undo *u, uint64_t from, uint64_t to, stamp bound)
{
    undo_log *log = &u->log;
    size_t size = log->record_size;
    stamp gvt = u->bounds->gvt;
    double passed = MIN(gvt.time, bound.time);
    double earliest = INFINITY;
    size_t uneventful = 0;
    uint32_t safe_events = 0;
    unsigned char *at = (unsigned char *)undo_log_at(log, from);
    for (const unsigned char *end = at + (to - from) * size; at < end; at += size) {
        prefetch_for_writing((uintptr_t)at + 8 * size);
        undo_record *record = (undo_record *)at;
        double time = record->time;
        event *e = record->event;
        if (UNLIKELY(!e))
            continue;
        if (UNLIKELY(time >= passed)) {
            stamp when = record_stamp(record);
            if (!stamp_before(when, bound)) {
                earliest = MIN(earliest, time);
                continue;
            }
            safe_events += !stamp_before(when, gvt);
        }
        if (UNLIKELY(!record->uneventful)) {
            if (end - at > (ptrdiff_t)(RECORDS_AHEAD * size))
                prefetch_for_commit(u, at);
            commit_record(u, record);
            continue;
        }
        if (UNLIKELY(record->bytes | record->outcome))
            commit_extras(u, record);
        record->event = NULL;
        uneventful++;
        commit_event(u, e, time, record->tag, NULL, false);
    }
    log->live -= uneventful;
    u->safe_events += safe_events;
    return earliest;
}

void collect_fossils(undo *u, stamp bound)
{
    undo_log *log = &u->log;
    for (uint64_t from = log->oldest, to; from < log->next; from = to) {
        to = MIN(round_up(from + 1, BLOCK_RECORDS), log->next);
        log_block *block = &log->blocks.items[(from - log->first) / BLOCK_RECORDS];
        if (block->earliest <= bound.time)
            block->earliest = commit_stretch(u, from, to, bound);
    }
    undo_log_trim(log, &u->context->heaps);
    /* An event far ahead of its time would keep the dead records behind it. */
    if (log->next - log->oldest > 4 * (log->live + 2 * BLOCK_RECORDS)) {
        log_start_anew(u, log->next);
        log_take_over(u);
        undo_log_release(&u->former_log, &u->context->heaps);
    }
}
