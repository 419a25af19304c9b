/* What a run measured of its initial LPs, whatever its layout was. */
#ifndef HPSK_PROCESS_KERNEL_PROFILE_PROFILE_H
#define HPSK_PROCESS_KERNEL_PROFILE_PROFILE_H

#include "kernel/traffic.h"

#include <stdlib.h>

typedef struct {
    uint64_t events;
    double nanoseconds; /* that its handler takes for one, on average */
} lp_load;

typedef struct {
    uint64_t lps;
    lp_load *loads;
    traffic_pair *pairs;
    size_t pair_count;
} profile;

static inline void profile_destroy(profile *p)
{
    free(p->loads);
    free(p->pairs);
    *p = (profile){0};
}

#endif
