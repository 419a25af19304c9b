/* Sparse state saving, for LPs with a large state or dynamic memory.
 *
 * A journal is a chain of segments. Each holds an image of the LP and copies of the events that ran
 * after it. To go back, the LP restores the image and coasts forward through the events that stand.
 * A segment's length weighs the cost of an image against that of coasting, at the measured rate of
 * rollbacks. */
#ifndef HPSK_THREAD_KERNEL_UNDO_JOURNAL_H
#define HPSK_THREAD_KERNEL_UNDO_JOURNAL_H

#include "thread_kernel/state.h"

/* The journal as it was before one speculative event. */
typedef struct {
    journal_position before;
    bool began_segment;
} journal_mark;

static inline journal_mark *record_mark(undo_record *record)
{
    return (journal_mark *)record->saved;
}

/* Whether there is memory for the image that this event may need. */
bool journal_affordable(thread_kernel *tk, lp_record *lp, const event *e);

/* Call these before the event's handler. A safe event only keeps an existing journal going. */
void journal_record(thread_kernel *tk, lp_record *lp, const event *e, journal_mark *mark);
void journal_record_safe(thread_kernel *tk, lp_record *lp, const event *e);

/* Takes the last event out of the journal. Returns whether the state now needs journal_rebuild. */
bool journal_undo(thread_kernel *tk, lp_record *lp, const journal_mark *mark);
void journal_rebuild(thread_kernel *tk, lp_record *lp);

void journal_commit(thread_kernel *tk, const journal_mark *mark);

/* Frees the journal, if any, of an LP that has no journalled event left to undo. */
void journal_drop(thread_kernel *tk, lp_record *lp);

#endif
