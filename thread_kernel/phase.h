/* What the two phases of a turn have in common. */
#ifndef HPSK_THREAD_KERNEL_PHASE_H
#define HPSK_THREAD_KERNEL_PHASE_H

#include "thread_kernel/prefetch.h"
#include "thread_kernel/survey.h"

/* Runs a phase under one guard, so that containing faults costs an event nothing. It ends early if
 * a handler is abandoned. */
size_t run_phase(thread_kernel *tk, phase *run, size_t quota);

/* Takes the next event earlier than `bound` that is not cancelled; NULL if there is none. */
ALWAYS_INLINE event *next_event(thread_kernel *tk, const stamp *bound)
{
    for (;;) {
        const slot *first = queue_peek_until(&tk->queue, &bound->time);
        if (UNLIKELY(!first || !slot_below(*first, *bound)))
            return NULL;
        event *e = queue_pop(&tk->queue, first);
        prefetch_ahead(tk);
        if (LIKELY(!(e->flags & EVENT_CANCELLED)))
            return e;
        mail_release_cancelled(&tk->mail, e);
    }
}

#endif
