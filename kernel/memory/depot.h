/* Free blocks that one thread has no use for, and another may need. Threads give to it when memory
 * is scarce or their number has changed, so that work which shifts between them does not need its
 * memory twice. */
#ifndef HPSK_KERNEL_MEMORY_DEPOT_H
#define HPSK_KERNEL_MEMORY_DEPOT_H

#include "kernel/base.h"

#include <stdatomic.h>

/* A shelf for each size class of the event heaps, and one for the queues' chunks. */
#define DEPOT_CHUNKS 21U

/* Zeroed, it is empty. Its blocks belong to the slabs of the threads that made them. */
typedef struct {
    atomic_flag busy; /* set with acquire and cleared with release; hands over the blocks */
    _Atomic(void *) shelves[DEPOT_CHUNKS + 1]; /* lists through the blocks' first words; relaxed */
} depot;

void depot_give(depot *d, unsigned shelf, void *const *blocks, size_t count);

/* A block whose first word is NULL; or NULL. */
void *depot_take(depot *d, unsigned shelf);

#endif
