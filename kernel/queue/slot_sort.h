/* Sorts slots into event order by counting. */
#ifndef HPSK_KERNEL_QUEUE_SLOT_SORT_H
#define HPSK_KERNEL_QUEUE_SLOT_SORT_H

#include "kernel/event.h"

/* Writes `count` slots from `input`, whose times lie in [low, high], to `output` in order.
 * `input` is used as scratch space. */
void slots_sort(slot *input, slot *output, size_t count, uint64_t low, uint64_t high);

/* `scratch` has room for as many. */
void slots_sort_in_place(slot *slots, slot *scratch, size_t count);

#endif
