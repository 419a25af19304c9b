/* Where handlers have had exceptions and blocks from `new`, in the whole process. A coroutine's
 * frame goes on pointing to them once they are freed, and a save must not take that for a live
 * pointer. */
#ifndef HPSK_PROCESS_KERNEL_CONTAINMENT_SCRATCH_BLOCKS_H
#define HPSK_PROCESS_KERNEL_CONTAINMENT_SCRATCH_BLOCKS_H

#include "kernel/base.h"

/* Starts to note them; or stops, and forgets all. */
void scratch_blocks_watch(bool on);

/* For a block that a handler has from `new`. Only new_blocks.h knows whether it is still held. */
void scratch_blocks_note(const void *start, size_t size);

/* `visit` runs under a lock, and may not escape. */
typedef void block_visitor(const void *start, size_t size, bool is_held, void *data);
void scratch_blocks_each(block_visitor *visit, void *data);

#endif
