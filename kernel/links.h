/* A model's declared links: which sends are allowed, and what they promise between threads. */
#ifndef HPSK_KERNEL_LINKS_H
#define HPSK_KERNEL_LINKS_H

#include "kernel/failure.h"
#include "kernel/memory.h"

typedef struct {
    hpsk_id to;
    double lookahead;
} link_end;

/* A source is one of this rank's threads, or (after those) a whole rank. */
typedef struct {
    uint32_t *first; /* by sender, and one more; NULL if the model declares no links */
    link_end *ends;  /* of this rank's LPs, by sender and then by receiver */
    size_t count;

    /* Least lookaheads; NULL if one lookahead serves for all. */
    double *between; /* for each thread, from each source */
    double *into;    /* into each source: from any other, or for a rank from itself too */
} link_table;

/* INFINITY if there is no such link. */
static inline double link_lookahead(const link_table *links, hpsk_id from, hpsk_id to)
{
    const link_end *end = links->ends + links->first[from];
    uint32_t count = links->first[from + 1] - links->first[from];
    if (count == 0)
        return INFINITY;
    for (uint32_t half; (half = count / 2) > 0; count -= half)
        end += half & -(uint32_t)(end[half - 1].to < to);
    return end->to == to ? end->lookahead : INFINITY;
}

struct world;

bool links_validate(const hpsk_model *model, failure *why);

/* Once the LPs are placed. Returns false at the memory limit. */
bool links_build(struct world *w);

/* Works out the least lookaheads again, after LPs have moved. */
void links_derive_lookaheads(struct world *w);

void links_destroy(struct world *w);

#endif
