/* Opening a checkpoint, and reading its blocks. */
#ifndef HPSK_PROCESS_KERNEL_CHECKPOINT_READER_H
#define HPSK_PROCESS_KERNEL_CHECKPOINT_READER_H

#include "process_kernel/checkpoint/format.h"
#include "process_kernel/simulation.h"

typedef struct {
    const char *path;
    int file;
    uint64_t version;
    manifest manifest;
    uint64_t first_block; /* the offset of the one after the manifest */
    char *body;           /* of the manifest's block */
    const char *identity; /* in that */
    ancestry ancestry;
} checkpoint_reader;

/* Reads no further than the manifest. Whatever it returns, call checkpoint_close. */
bool checkpoint_peek(checkpoint_reader *reader, const char *path, failure *why);

/* Does that, and prepares the simulation's world, which is not yet built.
 * Whatever it returns, call checkpoint_close. */
bool checkpoint_open(checkpoint_reader *reader, hpsk_simulation *sim,
                     const hpsk_settings *settings);
void checkpoint_close(checkpoint_reader *reader);

/* Reads and checks a block's header, and then its body. */
bool checkpoint_read_header(const checkpoint_reader *reader, uint64_t offset, block_header *header,
                            failure *why);
bool checkpoint_read_body(const checkpoint_reader *reader, uint64_t offset,
                          const block_header *header, void *body, failure *why);

/* Reads a new file of `size` bytes, and checks its start and the blocks from `begin` to `end`. */
bool checkpoint_read_back(const char *path, uint64_t size, uint64_t begin, uint64_t end,
                          failure *why);

#endif
