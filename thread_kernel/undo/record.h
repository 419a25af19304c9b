/* Finding an undo record, and its parts. */
#ifndef HPSK_THREAD_KERNEL_UNDO_RECORD_H
#define HPSK_THREAD_KERNEL_UNDO_RECORD_H

#include "thread_kernel/undo/undo.h"

/* The LP's latest record, or NULL if none of its events can be undone. */
ALWAYS_INLINE undo_record *latest_record(const undo *u, const lp_record *lp)
{
    return undo_log_find(&u->log, lp->latest);
}

ALWAYS_INLINE stamp record_stamp(const undo_record *record)
{
    return UNLIKELY(record->depth & PLACED >> 32) ? event_stamp(record->event)
                                                  : (stamp){record->time, record->depth};
}

static inline unsigned char *overflow_note(record_overflow *overflow)
{
    return (unsigned char *)(overflow->sent + overflow->sent_count);
}

static inline record_overflow *record_overflow_of(const undo_record *record)
{
    return record->sent_count == SENT_IN_OVERFLOW ? record->overflow : NULL;
}

/* A record with no overflow has its note in its own room, if it has a note at all. */
ALWAYS_INLINE unsigned char *record_note(const undo *u, undo_record *record)
{
    record_overflow *overflow = record_overflow_of(record);
    return overflow ? overflow_note(overflow) : (unsigned char *)record + u->note_at;
}

/* Revoked timers are listed behind the sent events, with this bit set in their addresses. */
#define REVOKED_BIT 1U

static inline event *as_revoked(event *timer)
{
    return (event *)((char *)timer + REVOKED_BIT);
}

/* NULL for a sent event. */
static inline event *revoked_timer(event *listed)
{
    return (uintptr_t)listed & REVOKED_BIT ? (event *)((char *)listed - REVOKED_BIT) : NULL;
}

static inline size_t record_listed(undo_record *record, event ***listed)
{
    record_overflow *overflow = record_overflow_of(record);
    *listed = overflow ? overflow->sent : record->sent;
    return overflow ? overflow->sent_count : record->sent_count;
}

/* population_prune frees an LP that is not alive only once this link is 0. */
static inline void forget_dead_link(const undo *u, lp_record *lp)
{
    if (!latest_record(u, lp))
        lp->latest = 0;
}

#endif
