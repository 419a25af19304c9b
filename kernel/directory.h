/* Where each LP lives.
 *
 * A rank's initial LPs are normally one range of ids, whose records form one table. The range is
 * cut into parcels, and each parcel belongs to a thread. Other LPs (created ones, and initial ones
 * that a model's map scatters over the ranks) are found in their thread's hash table. */
#ifndef HPSK_KERNEL_DIRECTORY_H
#define HPSK_KERNEL_DIRECTORY_H

#include "kernel/lp.h"

typedef struct {
    hpsk_id first;
    uint64_t count;
    char *records;
    size_t stride;
    uint64_t parcel_scale; /* 2^63 * parcels / count, rounded up */
    uint64_t parcels;
    uint16_t *owner; /* the thread of each parcel */
} directory;

static inline bool directory_covers(const directory *d, hpsk_id id)
{
    return id - d->first < d->count;
}

static inline lp_record *directory_record(const directory *d, hpsk_id id)
{
    return (lp_record *)(d->records + (id - d->first) * d->stride);
}

static inline size_t directory_parcel(const directory *d, hpsk_id id)
{
    return (size_t)((uint128)(2 * (id - d->first)) * d->parcel_scale >> 64);
}

/* The first id of a parcel; for the parcel after the last, the end of the range. */
static inline hpsk_id directory_parcel_start(const directory *d, size_t parcel)
{
    uint128 scaled = ((uint128)parcel << 63) + d->parcel_scale - 1;
    return d->first + MIN((uint64_t)(scaled / d->parcel_scale), d->count);
}

#endif
