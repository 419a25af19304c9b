/* What lies where in this process, at a save. All of a rank's threads read it. */
#ifndef HPSK_PROCESS_KERNEL_CHECKPOINT_PROCESS_MAP_H
#define HPSK_PROCESS_KERNEL_CHECKPOINT_PROCESS_MAP_H

#include "process_kernel/checkpoint/images.h"
#include "process_kernel/simulation.h"

typedef struct {
    uintptr_t start, end;
    bool is_code;
    bool is_guarded; /* it follows a few pages that cannot be touched, as a thread's stack does */
} mapping;

typedef ARRAY_OF(mapping) mapping_list; /* in order */

typedef struct {
    image_list images;
    bool holds_code_addresses;  /* some type does */
    bool in_cpp[UINT8_MAX + 1]; /* for each type, whether its handler's image has C++ code */
    mapping_list
        lent; /* the kernel's blocks that handlers see, and what they have had as scratch */
    mapping_list held;             /* the scratch that is not freed */
    const id_table *spent_earlier; /* in the process whose checkpoint this one restored */
    uintptr_t stack_top;           /* handlers have run below this, on the calling thread's stack */
    size_t stack_size;             /* of the other threads */
} process_map;

/* `map` is zeroed. Returns false if memory is refused. Whatever it returns, release it. */
bool process_map_make(process_map *map, hpsk_simulation *sim, const void *stack_top);
void process_map_release(process_map *map, hpsk_simulation *sim);

/* Whether an address in `m` was of use only while some handler ran. A coroutine's frame keeps such
 * pointers long after their last use. */
bool process_map_is_spent(const process_map *map, const mapping *m, uintptr_t address);

void mappings_sort(mapping_list *list);
const mapping *mapping_at(const mapping_list *list, uintptr_t address);

#endif
