/* Sparse state saving, for LPs with a large state or dynamic memory.
 *
 * A journal is a chain of segments. Each holds an image of the LP and copies of the events that ran
 * after it. To go back, the LP restores the image and coasts forward through the events that stand.
 * A segment's length weighs the cost of an image against that of coasting, by the governor's
 * measurements. */
#ifndef HPSK_THREAD_KERNEL_UNDO_JOURNAL_H
#define HPSK_THREAD_KERNEL_UNDO_JOURNAL_H

#include "thread_kernel/undo/undo.h"

typedef struct journal_segment {
    uint32_t owner, stack;
    size_t size;
    _Alignas(event) unsigned char log[]; /* the image follows it */
} journal_segment;

static inline size_t journal_entry_size(const event *e)
{
    return round_up(sizeof *e + e->size, _Alignof(event));
}

ALWAYS_INLINE bool journal_has_room(const lp_record *lp, const event *e)
{
    return lp->extras &&
           journal_entry_size(e) <= lp->extras->journal.room - lp->extras->journal.used;
}

/* Call this and the next before the event's handler. */
ALWAYS_INLINE void journal_append(lp_record *lp, const event *e)
{
    journal_position *journal = &lp->extras->journal;
    event *copy = (event *)(journal->segment->log + journal->used);
    *copy = *e;
    copy->flags &= EVENT_BIRTH | EVENT_REVOKED;
    if (e->size > 16)
        memcpy(copy->payload, e->payload, e->size);
    else if (e->size > 0)
        memcpy(copy->payload, e->payload, 16);
    journal->used += (uint32_t)journal_entry_size(e);
}

/* Takes an image, and logs the event if others may follow it. The record is the LP's latest. */
void journal_begin_segment(undo *u, lp_record *lp, const event *e, undo_record *record);

/* Whether there is memory for that. */
bool journal_affordable(undo *u, lp_record *lp, const event *e);

/* Takes the last event out of the journal. Returns whether the state now needs journal_rebuild. */
bool journal_undo(undo *u, lp_record *lp, const undo_record *record);
void journal_rebuild(undo *u, lp_record *lp);

/* For a record that began a segment. */
void journal_commit(undo *u, const undo_record *record);

/* Frees the journal, if any, of an LP that has no journalled event left to undo. */
void journal_drop(undo *u, lp_record *lp);

/* A safe event only keeps an existing journal going. */
ALWAYS_INLINE void journal_record_safe(undo *u, lp_record *lp, const event *e)
{
    if (!lp->extras || !lp->extras->journal.segment)
        return;
    context_set_activity(u->context, ACTIVITY_SAVING);
    if (journal_has_room(lp, e))
        journal_append(lp, e);
    else
        journal_drop(u, lp);
}

#endif
