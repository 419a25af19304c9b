/* Which blocks of a checkpoint a rank has to read. */
#ifndef HPSK_PROCESS_KERNEL_CHECKPOINT_CATALOGUE_H
#define HPSK_PROCESS_KERNEL_CHECKPOINT_CATALOGUE_H

#include "process_kernel/checkpoint/reader.h"
#include "process_kernel/checkpoint/relocation.h"

typedef struct {
    uint64_t offset;
    block_header header;
    move_range moves;
} listed_block;

typedef struct {
    ARRAY_OF(listed_block) blocks;
    move_list moves;
    byte_array body;  /* of the last block that lists images or spent addresses */
    uint64_t bytes;   /* of their bodies */
    bool same_layout; /* as the writers had, so that the blocks are one rank's, and all ours */
} catalogue;

/* `list` is zeroed. Whatever it returns, release it. */
bool catalogue_compile(catalogue *list, const checkpoint_reader *reader, hpsk_simulation *sim);
void catalogue_release(catalogue *list, memory_account *account);

#endif
