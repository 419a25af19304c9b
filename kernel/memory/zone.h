/* The addresses at which LPs live.
 *
 * An LP's record, state and dynamic memory lie in a zone: a range of addresses that the system
 * does not otherwise use, and in which no two ranks take the same address. Their bytes, pointers
 * and all, thus stay valid in any other process that maps them at the same place. Only the parts
 * in use are mapped. A rank that uses up its share goes on into the zones behind. Where no zone
 * can be had, or none is left, the system chooses the addresses. */
#ifndef HPSK_KERNEL_MEMORY_ZONE_H
#define HPSK_KERNEL_MEMORY_ZONE_H

#include "kernel/memory/event_heap.h"
#include "kernel/memory/id_table.h"

#include <pthread.h>

#define ZONE_CLASSES 48
#define ZONE_COUNT 8

#if defined(__SANITIZE_THREAD__) /* which leaves a program only the low addresses */
#define FIRST_ZONE ((uintptr_t)1 << 36)
#define ZONE_SIZE ((uintptr_t)1 << 35)
#else
#define FIRST_ZONE ((uintptr_t)0x11 << 40)
#define ZONE_SIZE ((uintptr_t)1 << 43)
#endif
#define STRIPE ((uintptr_t)1 << 28)

/* A bit for each stripe of one zone; over n zones, a bit for every n stripes. */
typedef struct {
    uint64_t bits[512];
} zone_stripes;

typedef struct {
    uintptr_t base;       /* 0 without a zone */
    zone_stripes taken;   /* by what a checkpoint brought, on any rank */
    unsigned taken_zones; /* how many zones that covers */
    atomic_uint further;  /* how many zones past the first it reaches; read without the lock */
    bool overflowed;      /* some blocks lie where the system chose */
    id_table claimed;     /* the ranges mapped for that */
    uintptr_t next_stripe, stripe_step; /* the ranks take the zone's stripes in turn */
    uintptr_t cursor, stripe_end;
    ARRAY_OF(slab) mappings;
    atomic_size_t in_arenas; /* bytes of those that are not the table; relaxed */
    atomic_size_t vacant;    /* bytes of those that are refunded; relaxed, and without the lock */
    pthread_mutex_t lock;    /* guards all of the above once threads run */
} zone;

/* One thread's supply of blocks. A block may be given to another thread's arena. */
typedef struct {
    zone *zone;
    memory_account *account;
    char *cursor, *end;
    size_t held;
    size_t largest_kept; /* a larger block is not held against the limit while it is unused */
    void *unused[ZONE_CLASSES];
} zone_arena;

/* `z` is zeroed, but that `base`, `taken` and `taken_zones` may ask for zones; it returns false if
 * they are not to be had. The first `table_size` bytes of the zone are kept for zone_map_table. */
bool zone_open(zone *z, memory_account *account, size_t table_size, unsigned rank, unsigned ranks);
void zone_close(zone *z, memory_account *account);

/* Maps a part of the table, zeroed. These two return NULL at the memory limit. */
void *zone_map_table(zone *z, memory_account *account, size_t offset, size_t size);

/* A block of class_size(size_class(size)) bytes, not zeroed. */
void *zone_take(zone_arena *arena, size_t size);
void zone_give(zone_arena *arena, void *block, size_t size);

/* Maps a block of a checkpoint at its old address. NULL at the memory limit. */
void *zone_claim(zone_arena *arena, uintptr_t address, size_t size);

static inline size_t zone_bytes_in_arenas(const zone *z)
{
    return atomic_load_explicit(&z->in_arenas, memory_order_relaxed);
}

static inline unsigned zone_span(const zone *z)
{
    return 1 + atomic_load_explicit(&z->further, memory_order_relaxed);
}

static inline bool zone_contains(const zone *z, uintptr_t address)
{
    return address - z->base < zone_span(z) * ZONE_SIZE;
}

/* `stripes` covers so many zones. */
static inline void zone_mark_stripe(const zone *z, zone_stripes *stripes, unsigned zones,
                                    uintptr_t address)
{
    size_t bit = (uint32_t)((address - z->base) / STRIPE) / zones % (ZONE_SIZE / STRIPE);
    stripes->bits[bit / 64] |= (uint64_t)1 << bit % 64;
}

#endif
