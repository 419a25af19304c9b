/* A binary heap of slots, for the few events that are out of the queue's stride. */
#ifndef HPSK_KERNEL_QUEUE_SLOT_HEAP_H
#define HPSK_KERNEL_QUEUE_SLOT_HEAP_H

#include "kernel/event.h"
#include "kernel/memory/budget.h"

typedef ARRAY_OF(slot) slot_array;

static inline void slot_heap_push(memory_account *account, slot_array *heap, slot added)
{
    ARRAY_RESERVE(account, *heap, heap->count + 1);
    size_t at = heap->count++;
    for (; at > 0 && slot_before(added, heap->items[(at - 1) / 2]); at = (at - 1) / 2)
        heap->items[at] = heap->items[(at - 1) / 2];
    heap->items[at] = added;
}

static inline slot slot_heap_pop(slot_array *heap)
{
    slot *items = heap->items;
    slot first = items[0];
    slot moved = items[--heap->count];
    size_t at = 0;
    for (size_t child = 1; child < heap->count; child = 2 * at + 1) {
        child += child + 1 < heap->count && slot_before(items[child + 1], items[child]);
        if (!slot_before(items[child], moved))
            break;
        items[at] = items[child];
        at = child;
    }
    items[at] = moved;
    return first;
}

#endif
