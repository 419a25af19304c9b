/* Placement from a profile: among the ranks first, and then among each one's threads. */
#ifndef HPSK_PROCESS_KERNEL_PARTITIONING_MEASURED_H
#define HPSK_PROCESS_KERNEL_PARTITIONING_MEASURED_H

#include "kernel/families.h"
#include "process_kernel/profile/profile.h"

/* Sets each LP's thread kernel, counted rank by rank. Returns false without memory. */
bool divide_by_profile(const profile *p, const families *f, unsigned ranks, unsigned threads,
                       uint32_t *part_of);

#endif
