/* The addresses at which LPs live.
 *
 * An LP's record, state and dynamic memory lie in a zone: a range of addresses that the system
 * does not otherwise use, and in which no two ranks take the same address. Their bytes, pointers
 * and all, thus stay valid in any other process that maps them at the same place. Only the parts
 * in use are mapped. Where no zone can be had, the system chooses the addresses. */
#ifndef HPSK_KERNEL_ZONE_H
#define HPSK_KERNEL_ZONE_H

#include "kernel/event_heap.h"

#include <pthread.h>

#define ZONE_CLASSES 48

typedef struct {
    uintptr_t base;                     /* 0 without a zone */
    uintptr_t next_stripe, stripe_step; /* the ranks take the zone's stripes in turn */
    uintptr_t cursor, stripe_end;
    ARRAY_OF(slab) mappings;
    pthread_mutex_t lock; /* guards all of the above once threads run */
} zone;

/* One thread's supply of blocks. A block may be given to another thread's arena. */
typedef struct {
    zone *zone;
    memory_account *account;
    char *cursor, *end;
    size_t held;
    void *unused[ZONE_CLASSES];
} zone_arena;

/* `z` is zeroed. The first `table_size` bytes of the zone are kept for zone_map_table. */
void zone_open(zone *z, memory_account *account, size_t table_size, unsigned rank, unsigned ranks);
void zone_close(zone *z, memory_account *account);

/* Maps a part of the table, zeroed. These two return NULL at the memory limit. */
void *zone_map_table(zone *z, memory_account *account, size_t offset, size_t size);

/* A block of class_size(size_class(size)) bytes, not zeroed. */
void *zone_take(zone_arena *arena, size_t size);
void zone_give(zone_arena *arena, void *block, size_t size);

#endif
