/* Finding an undo record, and its parts. */
#ifndef HPSK_THREAD_KERNEL_UNDO_RECORD_H
#define HPSK_THREAD_KERNEL_UNDO_RECORD_H

#include "thread_kernel/state.h"

/* The LP's latest record, or NULL if none of its events can be undone. */
ALWAYS_INLINE undo_record *latest_record(const thread_kernel *tk, const lp_record *lp)
{
    return undo_log_find(&tk->log, lp->latest);
}

static inline unsigned char *overflow_note(record_overflow *overflow)
{
    return (unsigned char *)(overflow->sent + overflow->sent_count);
}

static inline record_overflow *record_overflow_of(const undo_record *record)
{
    return record->sent_count == SENT_IN_OVERFLOW ? record->overflow : NULL;
}

/* population_prune frees an LP that is not alive only once this link is 0. */
static inline void forget_dead_link(const thread_kernel *tk, lp_record *lp)
{
    if (!latest_record(tk, lp))
        lp->latest = 0;
}

#endif
