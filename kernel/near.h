/* The ids of LPs that are born near a home.
 *
 * From the top, such an id has two ones, a serial number and the home. The home takes as many bits
 * as the model's count of LPs, so it is never all ones, and no id is HPSK_OUTSIDE. */
#ifndef HPSK_KERNEL_NEAR_H
#define HPSK_KERNEL_NEAR_H

#include "hpsk.h"
#include "kernel/base.h"

#define NEAR_ID ((uint64_t)3 << 62)

static inline bool is_near(hpsk_id id)
{
    return id >= NEAR_ID;
}

static inline unsigned near_home_bits(hpsk_id lps)
{
    return highest_bit(lps) + 1;
}

/* Takes the home from such an id, and leaves an initial LP's as it is. */
static inline uint64_t near_home_mask(hpsk_id lps)
{
    return ((uint64_t)1 << near_home_bits(lps)) - 1;
}

/* The id of the LP that `creator` makes near the initial LP `home`, after so many sends. */
hpsk_id near_id(hpsk_id lps, hpsk_id home, hpsk_id creator, uint64_t sends);

#endif
