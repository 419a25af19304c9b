/* Moving a checkpoint's code addresses to where this process has the program and its libraries. */
#ifndef HPSK_PROCESS_KERNEL_CHECKPOINT_RELOCATION_H
#define HPSK_PROCESS_KERNEL_CHECKPOINT_RELOCATION_H

#include "process_kernel/checkpoint/format.h"

typedef struct {
    saved_image saved;
    uintptr_t start; /* in this process */
} image_move;

typedef ARRAY_OF(image_move) move_list;

/* The part of a list that applies to a block, for each rank had the images at other addresses. */
typedef struct {
    size_t first, count;
} move_range;

/* Adds an image of the checkpoint at `path`, or fails if this process lacks that build of it. */
bool relocation_add(move_list *moves, memory_account *account, const saved_image *saved,
                    const char *path, failure *why);

void relocate(const move_list *moves, move_range range, void *bytes, size_t size);

/* Its state, and the blocks that it has not freed. */
void relocate_lp(const move_list *moves, move_range range, const context *c, lp_record *lp,
                 hpsk_id id);

#endif
