/* One thread's part of its rank's section: its LPs, pending events and reports, as blocks.
 * It is walked twice: to learn its size, and then to write it at the offset that all sizes give. */
#ifndef HPSK_PROCESS_KERNEL_CHECKPOINT_SECTION_H
#define HPSK_PROCESS_KERNEL_CHECKPOINT_SECTION_H

#include "process_kernel/checkpoint/format.h"
#include "process_kernel/checkpoint/stray_pointers.h"
#include "process_kernel/simulation.h"

/* What the first walk learns. */
typedef struct {
    uint64_t size;
    uint64_t pinned; /* something may point into the zone */
    zone_stripes stripes;
} section_survey;

typedef struct {
    section_survey survey;
    uint64_t offset;
    unsigned zones; /* how many the stripes cover */
    int file;       /* -1 in the first walk */
    int error;      /* an errno */

    context *context;
    double time;
    block_header block;
    byte_array buffer;
    byte_array hooks; /* what the save handlers wrote in the first walk */
    size_t hooks_used;
    stray_search strays; /* in the first walk */
    bool searches_events;
} section;

void section_walk(section *s, hpsk_simulation *sim, unsigned thread);
void section_release(section *s);

/* Seals a block whose body follows its header in memory, and writes it. Returns an errno, or 0. */
int checkpoint_write_block(int file, uint64_t offset, block_header *block);

#endif
