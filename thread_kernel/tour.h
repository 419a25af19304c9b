/* Running safe events one LP at a time.
 *
 * Within one lookahead no LP can reach another, so order matters only within each. A tour takes all
 * the events of such a span out of the queue, and visits each LP that has any. A large LP then
 * comes into the cache once for all its events, and is fetched while the one before it runs. */
#ifndef HPSK_THREAD_KERNEL_TOUR_H
#define HPSK_THREAD_KERNEL_TOUR_H

#include "kernel/context.h"
#include "kernel/queue/queue.h"

/* LPs whose ids agree in their low bits share a visit. That is rare, and does no harm. */
typedef struct {
    uint32_t low_bits, events;
} tour_visit;

/* Zeroed, it is over. */
typedef struct {
    slot *next, *end; /* what is left of this visit, in order */
    slot_array own;   /* a heap of what it has sent to itself, for before `bound` */
    stamp bound;      /* the tour has all of the thread's events before this */
    size_t visited;
    size_t allowed; /* events that it may still run */
    ARRAY_OF(tour_visit) visits;
    slot_array slots, taken;             /* by visit; as they left the queue, and then scratch */
    ARRAY_OF(uint32_t) low_bits, places; /* for each of `taken`; for each value of those */
} tour;

/* For each of its events, a tour holds about so many bytes. */
#define TOUR_BYTES (2 * sizeof(slot) + sizeof(tour_visit) + 3 * sizeof(uint32_t))

/* Takes the events before `bound` from the queue, which has some; but if they are more than about
 * `most`, it ends the tour earlier. It allows as many more for what LPs send to themselves. If a
 * bundle is among them, it puts them back and returns false: its members would take the memory that
 * it is there to save. */
bool tour_begin(tour *t, context *c, queue *q, stamp bound, size_t most);

/* Returns false if no visit is left. */
bool tour_next_visit(tour *t, const context *c);

/* The next event, or NULL at the end of the tour. */
ALWAYS_INLINE event *tour_next(tour *t, const context *c)
{
    if (t->own.count > 0 && (t->next == t->end || slot_before(t->own.items[0], *t->next)))
        return slot_heap_pop(&t->own).event;
    if (t->next == t->end && !tour_next_visit(t, c))
        return NULL;
    __builtin_prefetch(t->next[QUEUE_LOOKAHEAD].event);
    return t->next++->event;
}

static inline bool tour_is_over(const tour *t)
{
    return t->next == t->end && t->own.count == 0 && t->visited == t->visits.count;
}

/* Ends the tour at once, and gives the queue all that has not run. */
void tour_abandon(tour *t, queue *q);

void tour_destroy(tour *t, memory_account *account);

#endif
