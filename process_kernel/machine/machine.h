/* What the machine offers this rank. */
#ifndef HPSK_PROCESS_KERNEL_MACHINE_MACHINE_H
#define HPSK_PROCESS_KERNEL_MACHINE_MACHINE_H

#include "clp/cluster.h"

typedef struct {
    unsigned cpus;       /* in the affinity mask, within the cgroup's quota */
    unsigned sharers;    /* ranks that may run on those CPUs, this one included */
    unsigned fair_cpus;  /* the least of any rank's share, so that all ranks agree */
    uint64_t fair_bytes; /* this rank's share of the memory */
} machine;

/* All ranks call this together. */
machine machine_survey(cluster *c);

/* As much as the main thread may use, for each of so many threads. */
size_t machine_stack_size(unsigned threads);

/* For how long this process's living threads were ready to run, but had no CPU; 0 if unknown. */
double machine_cpu_wait_seconds(void);

uint64_t machine_peak_resident_bytes(void);

#endif
