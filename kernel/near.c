#include "kernel/near.h"

/* A serial number has one of three forms, which its lowest bits tell apart. The first two name a
 * send, so they never repeat: 00 for the home's, and 10 for another initial LP's. One that ends in
 * 1 is a hash, for when those do not fit. */
hpsk_id near_id(hpsk_id lps, hpsk_id home, hpsk_id creator, uint64_t sends)
{
    unsigned bits = near_home_bits(lps);
    uint128 exact =
        creator == home ? (uint128)sends << 2 : ((uint128)sends << bits | creator) << 2 | 2;
    bool fits = creator < lps && exact >> (62 - bits) == 0;
    uint64_t serial = fits ? (uint64_t)exact : hash_pair(creator, sends) >> (2 + bits) | 1;
    return NEAR_ID | serial << bits | home;
}
