/* A save under way, and its plan: where in the file each thread of each rank is to write. */
#ifndef HPSK_PROCESS_KERNEL_CHECKPOINT_PLAN_H
#define HPSK_PROCESS_KERNEL_CHECKPOINT_PLAN_H

#include "process_kernel/checkpoint/section.h"

#include <limits.h>

typedef struct {
    hpsk_simulation *sim;
    const char *path;
    char partial[PATH_MAX];
    int file;
    section *sections;
    char *identity;
    process_map map;
    manifest manifest;
    uint64_t begin, end; /* of this rank's section; equal if it has none */
} saving;

static inline bool save_agree(saving *s)
{
    return cluster_agree(s->sim->cluster, &s->sim->error);
}

static inline size_t manifest_size(const manifest *m)
{
    return sizeof *m + m->identity_size + m->note_size + sizeof(ancestry);
}

typedef struct {
    block_header header;
    section_heading body;
} heading_block;

static inline size_t attachment_block_size(const attachment *a)
{
    return a->bytes ? sizeof(block_header) + round_up(a->size, 8) : 0;
}

/* Has each thread walk its section: to survey it or, once the file is open, to write it. */
bool save_walk(saving *s);

/* Fills in the manifest and the sections' offsets, or refuses what no process could restore. All
 * ranks call this together. */
bool save_plan(saving *s);

#endif
