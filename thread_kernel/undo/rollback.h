/* Undoing speculation, one LP at a time. */
#ifndef HPSK_THREAD_KERNEL_UNDO_ROLLBACK_H
#define HPSK_THREAD_KERNEL_UNDO_ROLLBACK_H

#include "kernel/population.h"
#include "thread_kernel/undo/record.h"

/* Undoes the LP's events from `key` on, returns them to the queue, and cancels what they sent. */
void roll_back(undo *u, lp_record *lp, const event_key *key);
void roll_back_for(undo *u, lp_record *lp, const event *straggler);

ALWAYS_INLINE bool is_straggler(const undo *u, const lp_record *lp, const event *e)
{
    const undo_record *latest = latest_record(u, lp);
    return latest && e->key.time <= latest->time && key_before(&e->key, &latest->event->key);
}

/* Rolls back what the LP has run past this event. Returns its record, which may have changed. */
ALWAYS_INLINE lp_record *roll_back_if_straggler(undo *u, lp_record *lp, const event *e)
{
    if (LIKELY(e->key.time > u->log.frontier) || !is_straggler(u, lp, e))
        return lp;
    roll_back_for(u, lp, e);
    return population_record(u->context, e->receiver);
}

/* Acts on the anti-events in `recalled`, and on all that they cause in this thread. */
void annihilate_recalled(undo *u);

void roll_back_everything(undo *u);

#endif
