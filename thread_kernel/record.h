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

/* Not for an LP's latest record. */
static inline history_record *record_newer(const history_record *record)
{
    return (history_record *)((char *)record->referrer - offsetof(history_record, older));
}

/* Takes the event out of a record, which stays among the entries until fossils are collected. */
static inline event *record_retire(thread_kernel *tk, history_record *record)
{
    event *e = record->event;
    record->event = NULL;
    tk->history.live--;
    tk->history.bytes -= record->bytes;
    return e;
}

#endif
