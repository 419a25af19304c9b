/* The one place at which a thread kernel commits an event. */
#ifndef HPSK_THREAD_KERNEL_UNDO_COMMIT_H
#define HPSK_THREAD_KERNEL_UNDO_COMMIT_H

#include "kernel/handlers.h"
#include "thread_kernel/undo/undo.h"

/* Acts on the outcome that the context holds, and runs the LP's commit handler. Returns whether a
 * handler had run for the event. */
bool commit_effects(undo *u, lp_record *lp, const event *e);

/* Whether a safe event that is no timer needs only a call of the LP's handler before it commits. */
ALWAYS_INLINE bool runs_compact(const undo *u, const lp_record *lp)
{
    return lp->latest < u->log.oldest && (lp->core.marks & (LP_COMPACT | LP_WAITING)) == LP_COMPACT;
}

/* Commits an event that has run, and returns whether it counts. `eventful` is its LP, or NULL if
 * that is hookless and the handler had no outcome. The event may have left the cache, and is then
 * not read. A run that must see every event makes no LP hookless, and so costs other runs nothing.
 */
ALWAYS_INLINE bool commit_in_place(undo *u, const event *e, double time, unsigned flags,
                                   lp_record *eventful)
{
    if (UNLIKELY(eventful) && !commit_effects(u, eventful, e))
        return false;
    count_committed(u->context, time, flags);
    return true;
}

/* Also frees it. With `alone`, the thread owns every event. */
ALWAYS_INLINE void commit_event(undo *u, event *e, double time, event_tag tag, lp_record *eventful,
                                bool alone)
{
    if (!commit_in_place(u, e, time, tag.flags, eventful))
        mail_release(u->mail, e);
    else if (alone)
        heap_give(&u->context->heaps, tag.stack, e);
    else
        mail_release_committed(u->mail, e, tag);
}

/* The same for an event that is at hand. */
ALWAYS_INLINE void commit_now(undo *u, event *e, lp_record *eventful)
{
    commit_event(u, e, e->key.time, event_tag_of(e), eventful, false);
}

#endif
