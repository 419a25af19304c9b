/* The blocks that handlers have taken from C++'s `new` and not given back, in the whole process. */
#ifndef HPSK_PROCESS_KERNEL_CONTAINMENT_NEW_BLOCKS_H
#define HPSK_PROCESS_KERNEL_CONTAINMENT_NEW_BLOCKS_H

#include "kernel/base.h"

/* Stands before `new` and `delete`; or stops, and forgets all blocks. */
void new_blocks_redirect(bool on);

/* Whether `code` lies in a C++ program or library whose `new` is seen here. */
bool new_blocks_cover(const void *code);

/* Around a handler. Most blocks are scratch, so they are listed only if they outlive it. */
void new_blocks_begin(void);
void new_blocks_end(void);

size_t new_blocks_count(void);

typedef struct {
    const void *start;
    size_t size;
    uint64_t hash; /* of its bytes */
} new_block;

/* Whether a listed block starts at `address`. With a `visit` other than 0, a block is found only
 * once for that number. `found` may be NULL. */
bool new_blocks_find(uintptr_t address, uint64_t visit, new_block *found);

#endif
