/* Where each LP lives.
 *
 * A rank's initial LPs are normally one range of ids, whose records form one table. The range is
 * cut into slices, and each slice is a group, which belongs to a thread. If the LPs have families,
 * each family is a group instead, and each LP a slice. Other LPs (created ones, and initial ones
 * that a model's map scatters over the ranks) are found in their thread's hash table. */
#ifndef HPSK_KERNEL_DIRECTORY_H
#define HPSK_KERNEL_DIRECTORY_H

#include "kernel/families.h"
#include "kernel/lp.h"

typedef struct {
    hpsk_id first;
    uint64_t count;
    char *records;
    size_t stride;
    uint64_t slice_scale; /* 2^63 * slices / count, rounded up */
    uint16_t *routes;     /* the thread of each slice; `owner` itself without families */
    uint64_t slices, groups;
    uint16_t *owner;          /* the thread of each group */
    const families *families; /* NULL if the groups are the slices */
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

static inline size_t directory_slice(const directory *d, hpsk_id id)
{
    return (size_t)((uint128)(2 * (id - d->first)) * d->slice_scale >> 64);
}

static inline unsigned directory_route(const directory *d, hpsk_id id)
{
    return d->routes[directory_slice(d, id)];
}

/* The first id of a slice; for the slice after the last, the end of the range. */
static inline hpsk_id directory_slice_start(const directory *d, size_t slice)
{
    uint128 scaled = ((uint128)slice << 63) + d->slice_scale - 1;
    return d->first + MIN((uint64_t)(scaled / d->slice_scale), d->count);
}

/* The range holds whole families, so their numbers are a range too. */
static inline size_t directory_group(const directory *d, hpsk_id id)
{
    return d->families ? d->families->of[id] - d->families->of[d->first] : directory_slice(d, id);
}

/* Where a group would start if the LPs were in order of group. Two of these give a group's size. */
static inline hpsk_id directory_group_start(const directory *d, size_t group)
{
    return d->families ? d->families->before[d->families->of[d->first] + group]
                       : directory_slice_start(d, group);
}

#endif
