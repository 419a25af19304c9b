/* Placement by METIS, from links or a profile: parts of equal load with little between them. */
#ifndef HPSK_PROCESS_KERNEL_PARTITIONING_PARTITION_H
#define HPSK_PROCESS_KERNEL_PARTITIONING_PARTITION_H

#include "clp/cluster.h"
#include "process_kernel/profile/profile.h"

/* All ranks call this. Returns each LP's part, for free(); or NULL where blocks should be used:
 * when there are too few families, or METIS fails. Neighbouring parts are close, so ranks take them
 * in turn. */
uint32_t *partition_model(const hpsk_model *model, unsigned parts, cluster *c);

/* The same for so many threads on each rank, from a profile that only rank 0's `p` need hold. It
 * returns NULL only for want of memory. */
uint32_t *partition_profile(const hpsk_model *model, const profile *p, unsigned threads,
                            cluster *c);

#endif
