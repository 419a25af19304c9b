/* Which events a trace shows. */
#ifndef HPSK_KERNEL_TRACE_FILTER_H
#define HPSK_KERNEL_TRACE_FILTER_H

#include "hpsk.h"

typedef struct {
    hpsk_id first, last;
} id_range;

/* A zeroed one shows none. */
typedef struct {
    double from, to;
    id_range *lps; /* rising and apart; NULL for all */
    size_t count;
} trace_filter;

static inline bool filter_has_lp(const trace_filter *f, hpsk_id id)
{
    if (!f->lps)
        return true;
    const id_range *found = f->lps;
    for (size_t count = f->count, half; (half = count / 2) > 0; count -= half)
        found += found[half].first <= id ? half : 0;
    return found->first <= id && id <= found->last;
}

static inline bool filter_shows(const trace_filter *f, hpsk_id receiver, double time)
{
    return time >= f->from && time < f->to && filter_has_lp(f, receiver);
}

#endif
