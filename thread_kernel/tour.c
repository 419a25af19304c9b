#include "thread_kernel/tour.h"

#include "kernel/population.h"
#include "kernel/queue/slot_sort.h"

#define RECEIVERS_AHEAD 48 /* in a loop that does little else. Guess */

/* How much of an LP is fetched for each of its events. On fabric, 1 and 4 gain alike over none. */
#define LINES_FOR_AN_EVENT 4

/* Lists the visits, and turns `places` into where each one's events begin. Returns the events'
 * flags. */
static unsigned count_by_receiver(tour *t, size_t values)
{
    const slot *taken = t->taken.items;
    size_t count = t->taken.count;
    unsigned flags = 0;
    uint32_t *places = memset(t->places.items, 0, values * sizeof *places);
    for (size_t i = 0; i < count; i++) {
        __builtin_prefetch(taken[MIN(i + RECEIVERS_AHEAD, count - 1)].event);
        places[t->low_bits.items[i] = (uint32_t)(taken[i].event->receiver & (values - 1))]++;
        flags |= taken[i].event->flags;
    }
    size_t visits = 0;
    for (uint32_t value = 0, start = 0; value < values; value++) {
        uint32_t events = places[value];
        t->visits.items[visits] = (tour_visit){value, events};
        visits += events > 0;
        places[value] = start;
        start += events;
    }
    t->visits.count = visits;
    return flags;
}

static void sort_by_visit(tour *t)
{
    for (size_t i = 0; i < t->taken.count; i++)
        t->slots.items[t->places.items[t->low_bits.items[i]]++] = t->taken.items[i];
    slot *next = t->slots.items;
    for (const tour_visit *v = t->visits.items; v < t->visits.items + t->visits.count;
         next += v++->events)
        if (v->events > 1)
            slots_sort_in_place(next, t->taken.items, v->events);
    for (size_t i = 0; i < QUEUE_LOOKAHEAD; i++)
        next[i].event = t->taken.items[0].event; /* prefetching NULL walks the page tables */
}

bool tour_begin(tour *t, context *c, queue *q, stamp bound, size_t most)
{
    memory_account *account = &c->account;
    t->taken.count = t->visited = 0;
    t->bound = queue_take_before(q, bound, most, &t->taken);
    size_t count = t->taken.count;
    t->allowed = count + most;
    size_t values = (size_t)2 << highest_bit(MIN(c->world->model.lps + c->lps.count, count) | 1);
    ARRAY_RESERVE(account, t->low_bits, count);
    ARRAY_RESERVE(account, t->places, values);
    ARRAY_RESERVE(account, t->visits, MIN(count, values) + 1);
    ARRAY_RESERVE(account, t->slots, count + QUEUE_LOOKAHEAD);
    t->next = t->end = t->slots.items;
    if (count_by_receiver(t, values) & EVENT_BUNDLE) {
        for (size_t i = 0; i < count; i++)
            queue_push(q, t->taken.items[i]);
        t->visits.count = 0;
        return false;
    }
    sort_by_visit(t);
    return true;
}

typedef struct {
    lp_record *lp;
    size_t bytes; /* that are worth fetching */
} prospect;

/* It takes the low bits for the id, so the LP is only a guess. */
static prospect look_ahead(const tour *t, const context *c, size_t visits)
{
    if (t->visited + visits >= t->visits.count)
        return (prospect){0};
    const tour_visit *v = &t->visits.items[t->visited + visits];
    bool is_own =
        v->low_bits < c->world->model.lps && world_route(c->world, v->low_bits) == c->thread;
    return (prospect){is_own ? population_find(c, v->low_bits) : NULL,
                      (size_t)v->events * LINES_FOR_AN_EVENT * CACHE_LINE};
}

static void prefetch_bytes(const void *start, size_t size)
{
    for (size_t at = 0; at < size; at += CACHE_LINE)
        __builtin_prefetch((const char *)start + at, 1);
}

/* In steps, since each shows where the next lies: the record, the state, and the newest of the
 * heap.
 */
static void prefetch_visits(const tour *t, const context *c)
{
    prospect p = look_ahead(t, c, 4);
    if (p.lp)
        prefetch_bytes(p.lp, c->directory.stride);
    p = look_ahead(t, c, 2);
    if (p.lp && p.lp->extras)
        prefetch_bytes(p.lp->extras, sizeof *p.lp->extras);
    if (p.lp && lp_has(p.lp, LP_STATE_APART))
        prefetch_bytes(lp_state(p.lp), MIN(c->types[core_type(&p.lp->core)].state_size, p.bytes));
    p = look_ahead(t, c, 1);
    if (p.lp && lp_has(p.lp, LP_HAS_HEAP)) {
        const heap_books *books = &p.lp->extras->books;
        size_t size = MIN((size_t)(books->cursor - (unsigned char *)books->current), p.bytes);
        prefetch_bytes(books->cursor - size, size);
        if (p.lp->extras->chunks != books->current)
            prefetch_bytes(p.lp->extras->chunks, LINES_FOR_AN_EVENT * CACHE_LINE);
    }
}

bool tour_next_visit(tour *t, const context *c)
{
    if (t->visited == t->visits.count)
        return false;
    t->end += t->visits.items[t->visited].events;
    prefetch_visits(t, c);
    t->visited++;
    return true;
}

void tour_abandon(tour *t, queue *q)
{
    for (t->end = t->slots.items + t->taken.count; t->next < t->end; t->next++)
        queue_push(q, *t->next);
    while (t->own.count > 0)
        queue_push(q, t->own.items[--t->own.count]);
    t->visited = t->visits.count;
}

void tour_destroy(tour *t, memory_account *account)
{
    ARRAY_RELEASE(account, t->own);
    ARRAY_RELEASE(account, t->visits);
    ARRAY_RELEASE(account, t->slots);
    ARRAY_RELEASE(account, t->taken);
    ARRAY_RELEASE(account, t->low_bits);
    ARRAY_RELEASE(account, t->places);
}
