/* The LPs of one thread. */
#ifndef HPSK_KERNEL_POPULATION_H
#define HPSK_KERNEL_POPULATION_H

#include "kernel/context.h"

/* The record of one of this thread's LPs outside the directory; a blank one if there is none. */
lp_record *population_record_slowly(context *c, hpsk_id id);

static inline lp_record *population_record(context *c, hpsk_id id)
{
    return LIKELY(directory_covers(&c->directory, id)) ? directory_record(&c->directory, id)
                                                       : population_record_slowly(c, id);
}

/* As population_record, but NULL if there is none. */
lp_record *population_find(const context *c, hpsk_id id);

/* Frees the record of an LP that is not alive and has nothing to undo, if it has a record of its
 * own. */
void population_prune(context *c, lp_record *lp, hpsk_id id);

/* Returns false to end the walk. */
typedef bool id_visitor(hpsk_id id, void *data);

/* Visits the ids of this thread's initial LPs, in rising order. */
void population_each_initial(const context *c, id_visitor *visit, void *data);

/* Visits the ids of all this thread's records, alive or not, in rising order. */
void population_each(context *c, id_visitor *visit, void *data);

/* The same in any order, which needs no memory. `visit` adds and frees no record. */
void population_each_unsorted(const context *c, id_visitor *visit, void *data);

/* This thread's part of the digest. Nothing is speculative. */
uint64_t population_digest(context *c);

#endif
