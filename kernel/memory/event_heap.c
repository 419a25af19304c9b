#include "kernel/memory/event_heap.h"

#include <string.h>

#define FIRST_SLAB ((size_t)4 << 10)

/* A smaller block is made anew sooner than it passes through the depot. */
#define FIRST_PASSED_STACK heap_stack(0, 4 * CACHE_LINE + 1)
#define KEPT_BLOCKS 128

_Static_assert(POOLED_CLASSES <= DEPOT_CHUNKS, "each class has a shelf");

/* Stands in the line before the block, and lets the heaps free what is still out at the end. */
typedef struct oversize_block {
    _Alignas(CACHE_LINE) struct oversize_block *next;
    struct oversize_block **referrer;
    size_t size;
} oversize_block;

static void *obtain(event_heaps *heaps, size_t size, bool may_overdraw)
{
    return may_overdraw ? memory_overdraw(heaps->account, size) : memory_try(heaps->account, size);
}

static void *take_oversize(event_heaps *heaps, size_t size, bool may_overdraw)
{
    size += sizeof(oversize_block);
    oversize_block *block = obtain(heaps, size, may_overdraw);
    if (!block)
        return NULL;
    *block = (oversize_block){heaps->oversize, &heaps->oversize, size};
    if (block->next)
        block->next->referrer = &block->next;
    heaps->oversize = block;
    return block + 1;
}

void heap_give_oversize(event_heaps *heaps, void *block)
{
    oversize_block *header = (oversize_block *)block - 1;
    *header->referrer = header->next;
    if (header->next)
        header->next->referrer = header->referrer;
    memory_release(heaps->account, header, header->size);
}

/* Slabs double up to a huge page, but stay a small part of a small memory limit. Threads that wait
 * for each other would take their huge pages one after another. So the more they are, the later
 * they begin with those, and the smaller are their slabs until then. */
static size_t next_slab_size(const event_heaps *heaps, size_t held, size_t block_size)
{
    size_t others = MAX(heaps->waiting_threads, 1);
    size_t ceiling = MIN(HUGE_PAGE, heaps->account->budget->limit / 256);
    size_t size = held >= HUGE_PAGE / 4 * others ? HUGE_PAGE : MIN(held, HUGE_PAGE / others);
    return MAX(MIN(MAX(size, FIRST_SLAB), ceiling), block_size);
}

/* For an empty stack. */
static bool make_room(event_heaps *heaps, block_stack *stack, size_t added)
{
    size_t wanted = stack->blocks + added + 1;
    if (wanted > stack->capacity)
        stack->top = stack->bottom =
            memory_grow(heaps->account, stack->bottom, &stack->capacity, wanted, sizeof(void *));
    return wanted <= stack->capacity;
}

static void *take_from_new_slab(event_heaps *heaps, unsigned number, bool may_overdraw)
{
    block_stack *stack = &heaps->stacks[number];
    void *spare = make_room(heaps, stack, 1)
                      ? depot_take(&heaps->account->budget->depot, number / HEAP_COUNT)
                      : NULL;
    if (spare) {
        stack->blocks++;
        return spare;
    }
    size_t block_size = class_size(number / HEAP_COUNT);
    size_t size = next_slab_size(heaps, stack->blocks * block_size, block_size);
    size_t added = size / block_size;
    if (!make_room(heaps, stack, added) ||
        !ARRAY_TRY_RESERVE(heaps->account, heaps->slabs, heaps->slabs.count + 1))
        return NULL;
    char *start = obtain(heaps, size, may_overdraw);
    if (!start)
        return NULL;
    memory_touch(heaps->account, start, size);
    heaps->slabs.items[heaps->slabs.count++] = (slab){start, size};
    stack->blocks += added;
    while (--added > 0)
        *stack->top++ = start + added * block_size;
    return start;
}

void *heap_take_slowly(event_heaps *heaps, unsigned stack, size_t size, bool may_overdraw)
{
    void *block = stack == OVERSIZE_STACK ? take_oversize(heaps, size, may_overdraw)
                                          : take_from_new_slab(heaps, stack, may_overdraw);
    if (!block && may_overdraw)
        memory_escape(heaps->account);
    return block;
}

static void shrink(event_heaps *heaps, block_stack *stack)
{
    size_t capacity = stack->blocks + stack->blocks / 8 + 16;
    size_t held = (size_t)(stack->top - stack->bottom);
    void **smaller = stack->capacity > 2 * capacity
                         ? memory_overdraw(heaps->account, capacity * sizeof(void *))
                         : NULL;
    if (!smaller)
        return;
    memcpy(smaller, stack->bottom, held * sizeof(void *));
    memory_release(heaps->account, stack->bottom, stack->capacity * sizeof(void *));
    *stack = (block_stack){smaller + held, smaller, stack->blocks, capacity};
}

/* Returns how many blocks it gave, which is none unless that would be more than it keeps. */
static size_t shed_stack(event_heaps *heaps, unsigned number, size_t kept)
{
    block_stack *stack = &heaps->stacks[number];
    size_t held = (size_t)(stack->top - stack->bottom);
    if (held <= 2 * kept)
        return 0;
    stack->top = stack->bottom + kept;
    stack->blocks -= held - kept;
    depot_give(&heaps->account->budget->depot, number / HEAP_COUNT, stack->top, held - kept);
    shrink(heaps, stack);
    return held - kept;
}

void heaps_shed(event_heaps *heaps)
{
    for (unsigned number = 0; number < OVERSIZE_STACK; number++) {
        size_t block_size = class_size(number / HEAP_COUNT);
        shed_stack(heaps, number, next_slab_size(heaps, HUGE_PAGE, block_size) / block_size);
    }
}

void heaps_note_move(event_heaps *heaps)
{
    heaps->stranded = 0;
    for (unsigned number = FIRST_PASSED_STACK; number < OVERSIZE_STACK; number++)
        heaps->stranded += heaps->stacks[number].blocks;
}

void heaps_pass_on(event_heaps *heaps)
{
    /* Each look counts too, or a heap that needs all its blocks would look for ever. */
    heaps->stranded -= heaps->stranded > 0;
    for (unsigned number = FIRST_PASSED_STACK; heaps->stranded > 0 && number < OVERSIZE_STACK;
         number++) {
        size_t given = shed_stack(heaps, number, KEPT_BLOCKS);
        heaps->stranded -= MIN(given, heaps->stranded);
    }
}

void heaps_destroy(event_heaps *heaps)
{
    for (oversize_block *block = heaps->oversize, *next; block; block = next) {
        next = block->next;
        memory_release(heaps->account, block, block->size);
    }
    for (size_t i = 0; i < heaps->slabs.count; i++)
        memory_release(heaps->account, heaps->slabs.items[i].start, heaps->slabs.items[i].size);
    for (unsigned i = 0; i < OVERSIZE_STACK; i++)
        memory_release(heaps->account, heaps->stacks[i].bottom,
                       heaps->stacks[i].capacity * sizeof(void *));
    ARRAY_RELEASE(heaps->account, heaps->slabs);
}
