/* Where each LP lives.
 *
 * A rank's initial LPs are normally one range of ids, whose records form one table. The range is
 * cut into groups, and each group belongs to a thread. Other LPs (created ones, and initial ones
 * that a model's map scatters over the ranks) are found in their thread's hash table. */
#ifndef HPSK_KERNEL_DIRECTORY_H
#define HPSK_KERNEL_DIRECTORY_H

#include "kernel/lp.h"

typedef struct {
    hpsk_id first;
    uint64_t count;
    char *records;
    size_t stride;
    uint64_t group_scale; /* 2^63 * groups / count, rounded up */
    uint64_t groups;
    uint16_t *owner; /* the thread of each group */
} directory;

static inline bool directory_covers(const directory *d, hpsk_id id)
{
    return id - d->first < d->count;
}

static inline lp_record *directory_record(const directory *d, hpsk_id id)
{
    return (lp_record *)(d->records + (id - d->first) * d->stride);
}

/* For a prefetch, which does not mind that it is wrong for other ids. */
static inline uintptr_t directory_guess(const directory *d, hpsk_id id)
{
    return (uintptr_t)d->records + (id - d->first) * d->stride;
}

static inline size_t directory_group(const directory *d, hpsk_id id)
{
    return (size_t)((uint128)(2 * (id - d->first)) * d->group_scale >> 64);
}

/* The first id of a group; for the group after the last, the end of the range. */
static inline hpsk_id directory_group_start(const directory *d, size_t group)
{
    uint128 scaled = ((uint128)group << 63) + d->group_scale - 1;
    return d->first + MIN((uint64_t)(scaled / d->group_scale), d->count);
}

#endif
