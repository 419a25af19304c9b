/* From a ticket to its event: a thread's timers that have neither run nor been revoked.
 *
 * A ticket cannot hold a pointer, since it is part of a state that must be the same on every
 * layout. It names its event by LP and send count. */
#ifndef HPSK_KERNEL_QUEUE_TIMERS_H
#define HPSK_KERNEL_QUEUE_TIMERS_H

#include "kernel/event.h"
#include "kernel/memory/id_table.h"

/* Returns false if the system refuses the memory. */
bool timers_add(memory_account *account, id_table *timers, event *e);

/* Removes and returns the timer with this name; NULL if there is none. */
event *timers_take(id_table *timers, hpsk_id lp, uint64_t sequence);

/* Removes this one, if it is there. */
void timers_forget(id_table *timers, const event *e);

static inline bool is_live_timer(const event *e)
{
    return (e->flags & (EVENT_TIMER | EVENT_REVOKED | EVENT_CANCELLED)) == EVENT_TIMER;
}

static inline void timers_prefetch(const id_table *timers, hpsk_id lp)
{
    if (timers->count > 0)
        __builtin_prefetch(&timers->entries[id_table_home(timers, lp)], 1);
}

#endif
