/* A model's declared links: which sends are allowed, and what they promise between threads. */
#ifndef HPSK_KERNEL_LINKS_H
#define HPSK_KERNEL_LINKS_H

#include "kernel/failure.h"
#include "kernel/families.h"
#include "kernel/memory/budget.h"

typedef struct {
    hpsk_id to;
    double lookahead;
} link_end;

/* Where the LPs are. A source is one of this rank's threads, or (after those) a whole rank. */
typedef struct {
    unsigned threads, sources;
    unsigned (*source_of)(hpsk_id id, const void *data);
    const void *data;
    const families *families;
} link_layout;

typedef struct {
    uint32_t *first;     /* by sender, and one more; NULL if the model declares no links */
    link_end *ends;      /* of this rank's LPs, by sender and then by receiver */
    uint32_t *receivers; /* the same, in a quarter of the cache lines */
    uint64_t home_mask;  /* see near_home_mask */
    size_t count;
    link_layout layout;
    double shortest, longest; /* of the lookaheads; 0 if no link joins two LPs */
    double least; /* of those to or from another rank; without `between`, of all between families */

    /* Least lookaheads; NULL if one lookahead serves for all. */
    double *between; /* for each thread, from each source */
    double *into;    /* into each source: from any other, or for a rank from itself too */
} link_table;

/* INFINITY if there is no such link; or anything up to `delay`, if that meets the lookahead. A
 * sender that was born near a home has that home's links. */
static inline double link_lookahead(const link_table *links, hpsk_id from, hpsk_id to, double delay)
{
    from &= links->home_mask;
    const uint32_t *found = links->receivers + links->first[from];
    uint32_t count = links->first[from + 1] - links->first[from];
    if (count == 0)
        return INFINITY;
    for (uint32_t half; (half = count / 2) > 0; count -= half)
        found += half & -(uint32_t)(found[half - 1] < to);
    if (*found != to)
        return INFINITY;
    return delay >= links->longest ? 0 : links->ends[found - links->receivers].lookahead;
}

bool links_validate(const hpsk_model *model, failure *why);

/* For a model that declares links, once its LPs are placed. With `one_horizon`, one lookahead
 * serves for all. Returns false at the memory limit. */
bool links_build(link_table *table, const hpsk_model *model, link_layout layout, bool one_horizon,
                 memory_account *account);

/* Works out the least lookaheads again, after LPs have moved. */
void links_derive_lookaheads(link_table *table, const hpsk_model *model);

void links_destroy(link_table *table, const hpsk_model *model, memory_account *account);

#endif
