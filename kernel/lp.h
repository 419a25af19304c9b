/* The kernel's record of an LP. With 16 bytes of state it is one cache line. */
#ifndef HPSK_KERNEL_LP_H
#define HPSK_KERNEL_LP_H

#include "kernel/event.h"
#include "kernel/random.h"

#define INLINE_STATE_LIMIT 208
#define CREATED_ID ((uint64_t)1 << 63)

enum lp_flag {
    LP_ALIVE = 1,
    LP_COMPACT = 2, /* hookless, and all of its state lies in its record */
    LP_CONSERVATIVE = 4,
    LP_WAITING = 8, /* speculation met an error or a stop, so its next event must be safe */
    LP_HAS_HEAP = 16,
    LP_STATE_APART = 32, /* the state is too large for the record, which holds its address */
    LP_HOOKLESS = 64,    /* alive, unchecked, and with no commit handler, reverse handler or note */
};

/* What rolls back with the state. */
typedef struct {
    random_stream random;
    uint64_t digest;
    uint64_t marks; /* send count (48 bits), type number (8), flags (8) */
} lp_core;

#define ONE_SEND ((uint64_t)1 << OWNER_BITS)

/* The open end of an LP's journal: see thread_kernel/undo/journal.h. */
typedef struct {
    struct journal_segment *segment;
    uint32_t used, room; /* bytes of its log */
} journal_position;

#define FREE_LISTS 3

/* What an LP's allocator knows. It rolls back with the LP, and is saved in checkpoints. */
typedef struct {
    struct heap_chunk *current;
    unsigned char *cursor;
    struct block_header *unused[FREE_LISTS];
} heap_books;

/* What only some LPs need. */
typedef struct {
    heap_books books;
    struct heap_chunk *chunks; /* its dynamic memory */
    journal_position journal;
} lp_extras;

_Static_assert(sizeof(lp_extras) == CACHE_LINE, "one prefetch brings it all");

/* A speculative write just before the state shows in `latest`, and the event's undo record can make
 * good all else but `extras`. */
typedef struct {
    lp_extras *extras;
    lp_core core;
    uint64_t latest; /* the number of its last speculative event in the undo log; may be stale */
    _Alignas(16) unsigned char state[];
} lp_record;

_Static_assert(sizeof(lp_record) == 48, "checkpoints hold the addresses of states");

static inline bool lp_has(const lp_record *lp, unsigned flags)
{
    return lp->core.marks & flags;
}

static inline unsigned core_type(const lp_core *core)
{
    return (uint8_t)(core->marks >> 8);
}

static inline void *lp_state(lp_record *lp)
{
    void *state = lp->state;
    if (lp_has(lp, LP_STATE_APART))
        memcpy(&state, lp->state, sizeof state);
    return state;
}

/* Folds one event into the LP's digest. */
static inline void lp_witness(lp_core *core, const event_key *key)
{
    uint64_t mixed = (core->digest ^ time_bits(key->time)) * 0xbf58476d1ce4e5b9U;
    core->digest = (rotate_left(mixed, 29) + key->sender) * 0x94d049bb133111ebU + 1;
}

/* The run's digest is the sum of these, so the order in which LPs are added does not matter. */
static inline uint64_t lp_digest_share(hpsk_id id, const lp_core *core)
{
    return core->digest ? hash_pair(id, core->digest) : 0;
}

#endif
