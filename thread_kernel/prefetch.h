/* The queue knows which events come next, so what they need is fetched in steps: an event far
 * ahead, the LP of a nearer one, and then what that LP points to. */
#ifndef HPSK_THREAD_KERNEL_PREFETCH_H
#define HPSK_THREAD_KERNEL_PREFETCH_H

#include "thread_kernel/state.h"
#include "thread_kernel/undo/journal.h"

#define PREFETCHED_PAYLOAD 512 /* the processor follows a longer one by itself */

ALWAYS_INLINE void prefetch_payload(const event *e)
{
    for (size_t at = CACHE_LINE - sizeof(event); at < MIN(e->size, PREFETCHED_PAYLOAD);
         at += CACHE_LINE)
        __builtin_prefetch(e->payload + at);
}

/* The tour itself fetches the events' headers, and the LPs. */
ALWAYS_INLINE void prefetch_on_tour(const tour *t)
{
    const slot *nearer = t->next + QUEUE_LOOKAHEAD / 4;
    if (nearer < t->slots.items + t->taken.count)
        prefetch_payload(nearer->event);
}

ALWAYS_INLINE void prefetch_ahead(const thread_kernel *tk)
{
    const directory *d = &tk->context.directory;
    const slot *next = tk->queue.next;
    __builtin_prefetch(next[QUEUE_LOOKAHEAD].event);
    const event *nearer = next[QUEUE_LOOKAHEAD / 2].event;
    uintptr_t record = directory_guess(d, nearer->receiver);
    prefetch_for_writing(record);
    if (LIKELY(d->stride + sizeof(event) + nearer->size <= 2 * CACHE_LINE))
        return;
    for (size_t at = CACHE_LINE; at < d->stride; at += CACHE_LINE)
        prefetch_for_writing(record + at);
    prefetch_payload(nearer);
}

ALWAYS_INLINE lp_record *record_ahead(const thread_kernel *tk, size_t distance)
{
    const directory *d = &tk->context.directory;
    hpsk_id id = tk->queue.next[distance].event->receiver;
    return LIKELY(directory_covers(d, id)) ? directory_record(d, id) : NULL;
}

/* For models whose LPs are not compact, or have timers. */
ALWAYS_INLINE void prefetch_beyond_records(const thread_kernel *tk)
{
    lp_record *lp = record_ahead(tk, QUEUE_LOOKAHEAD / 4 + 1);
    if (lp) {
        __builtin_prefetch(lp->extras, 1);
        __builtin_prefetch(lp_state(lp), 1);
        timers_prefetch(&tk->context.timers,
                        tk->queue.next[QUEUE_LOOKAHEAD / 4 + 1].event->receiver);
    }
    lp = record_ahead(tk, QUEUE_LOOKAHEAD / 8);
    if (!lp || !lp->extras)
        return;
    const lp_extras *extras = lp->extras;
    uintptr_t entry =
        (uintptr_t)extras->journal.segment + sizeof(journal_segment) + extras->journal.used;
    if (extras->journal.segment) {
        prefetch_for_writing(entry);
        prefetch_for_writing(entry + CACHE_LINE - 1);
    }
    if (lp_has(lp, LP_HAS_HEAP)) {
        __builtin_prefetch(extras->chunks, 1);
        /* Prefetching NULL walks the page tables each time. */
        for (int i = 0; i < FREE_LISTS; i++)
            __builtin_prefetch(
                extras->books.unused[i] ? (const void *)extras->books.unused[i] : extras, 1);
    }
}

#endif
