/* Which blocks of a checkpoint a rank has to read. */
#ifndef HPSK_PROCESS_KERNEL_CHECKPOINT_CATALOGUE_H
#define HPSK_PROCESS_KERNEL_CHECKPOINT_CATALOGUE_H

#include "process_kernel/checkpoint/reader.h"

typedef struct {
    uint64_t offset;
    block_header header;
} listed_block;

typedef struct {
    ARRAY_OF(listed_block) blocks;
    uint64_t bytes;   /* of their bodies */
    bool same_layout; /* as the writers had, so that the blocks are one rank's, and all ours */
} catalogue;

/* `list` is zeroed. Whatever it returns, release `list->blocks`. */
bool catalogue_compile(catalogue *list, const checkpoint_reader *reader, world *w, failure *why);

#endif
