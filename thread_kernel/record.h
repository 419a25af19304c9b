/* What history.c and rollback.c both do with a record. */
#ifndef HPSK_THREAD_KERNEL_RECORD_H
#define HPSK_THREAD_KERNEL_RECORD_H

#include "thread_kernel/history.h"
#include "thread_kernel/journal.h"

static inline unsigned char *annex_note(history_annex *annex)
{
    return (unsigned char *)(annex->sent + annex->sent_count);
}

static inline journal_mark *record_mark(history_record *record)
{
    return (journal_mark *)record->saved;
}

static inline history_annex *record_annex(const history_record *record)
{
    return record->sent_count == SENT_IN_ANNEX ? record->annex : NULL;
}

/* population_prune frees an LP that is not alive only once this link is 0. */
static inline void forget_dead_link(const thread_kernel *tk, lp_record *lp)
{
    if (!history_latest(tk, lp))
        lp->latest = 0;
}

#endif
