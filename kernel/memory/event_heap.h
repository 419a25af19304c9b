/* A thread's heaps: stacks of pointers, one for each size class, over contiguous slabs.
 * Only the owning thread takes and gives. */
#ifndef HPSK_KERNEL_MEMORY_EVENT_HEAP_H
#define HPSK_KERNEL_MEMORY_EVENT_HEAP_H

#include "kernel/memory/budget.h"

/* Events that stay and events that leave have slabs of their own, so that another core's reads
 * never share a page's prefetches with this core's hot lines. Rollback keeps its records apart. */
typedef enum { HEAP_STAYING, HEAP_LEAVING, HEAP_RECORDS, HEAP_COUNT } heap_kind;

#define POOLED_CLASSES 21U /* up to 48 KiB; a larger block comes straight from the allocator */
#define OVERSIZE_STACK (POOLED_CLASSES * HEAP_COUNT)

_Static_assert(OVERSIZE_STACK < CACHE_LINE, "a stack's number fits a block's low address bits");

/* Classes step by one cache line up to eight, then twice for each doubling. `size` is not 0. */
static inline unsigned size_class(size_t size)
{
    size_t lines = (size - 1) / CACHE_LINE;
    if (LIKELY(lines < 8))
        return (unsigned)lines;
    unsigned high = highest_bit(lines);
    return 2 * high + 2 + (unsigned)(lines >> (high - 1) & 1);
}

static inline size_t class_size(unsigned size_class)
{
    if (size_class < 8)
        return (size_t)(size_class + 1) * CACHE_LINE;
    return ((size_t)(3 + size_class % 2) * CACHE_LINE) << (size_class / 2 - 2);
}

static inline unsigned heap_stack(heap_kind heap, size_t size)
{
    unsigned wanted = size_class(size);
    return LIKELY(wanted < POOLED_CLASSES) ? wanted * HEAP_COUNT + heap : OVERSIZE_STACK;
}

typedef struct {
    void **top, **bottom;
    size_t blocks, capacity; /* there is room for every block to come back, and one place more */
} block_stack;

typedef struct {
    void *start;
    size_t size;
} slab;

typedef struct {
    block_stack stacks[OVERSIZE_STACK + 1]; /* the last stays empty */
    memory_account *account;
    ARRAY_OF(slab) slabs;
    struct oversize_block *oversize;
    size_t stranded;          /* how many more blocks heaps_pass_on may give */
    unsigned waiting_threads; /* other threads that must wait while this one touches a new slab */
} event_heaps;

void *heap_take_slowly(event_heaps *heaps, unsigned stack, size_t size, bool may_overdraw);
void heap_give_oversize(event_heaps *heaps, void *block);

/* Offers free blocks, beyond a few of each size, to other threads. */
void heaps_shed(event_heaps *heaps);

/* When the number of threads has changed, large blocks come back to heaps that no longer need them,
 * while other heaps grow. Passing them on stops once as many have gone as there were then. */
void heaps_note_move(event_heaps *heaps);
void heaps_pass_on(event_heaps *heaps);

void heaps_destroy(event_heaps *heaps);

/* For a handler's requests: NULL at the memory limit. */
static inline void *heap_try(event_heaps *heaps, unsigned stack, size_t size)
{
    block_stack *from = &heaps->stacks[stack];
    return LIKELY(from->top != from->bottom) ? *--from->top
                                             : heap_take_slowly(heaps, stack, size, false);
}

/* For the kernel's own, as memory_need. */
static inline void *heap_need(event_heaps *heaps, unsigned stack, size_t size)
{
    block_stack *from = &heaps->stacks[stack];
    return LIKELY(from->top != from->bottom) ? *--from->top
                                             : heap_take_slowly(heaps, stack, size, true);
}

#define BLOCKS_AHEAD 8

/* Asks early for a block that will soon be taken. A store that misses holds up all later ones. */
ALWAYS_INLINE void heap_prefetch(const block_stack *from, size_t size)
{
    if (UNLIKELY((uintptr_t)from->top < (uintptr_t)from->bottom + BLOCKS_AHEAD * sizeof(void *)))
        return;
    const char *block = from->top[-BLOCKS_AHEAD];
    __builtin_prefetch(block, 1);
    for (size_t at = CACHE_LINE; at < size; at += CACHE_LINE)
        __builtin_prefetch(block + at, 1);
}

static inline void heap_give(event_heaps *heaps, unsigned stack, void *block)
{
    if (LIKELY(stack != OVERSIZE_STACK))
        *heaps->stacks[stack].top++ = block;
    else
        heap_give_oversize(heaps, block);
}

#endif
