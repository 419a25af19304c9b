/* The shipped workloads. */
#ifndef HPSK_MODELS_FABRIC_WORKLOAD_SCHEMES_H
#define HPSK_MODELS_FABRIC_WORKLOAD_SCHEMES_H

#include <hpsk-fabric.h>

extern const hpsk_workload permutation_workload, incast_workload, all_to_all_workload,
    all_reduce_workload;

/* That of --traffic, which traffic_read plans. */
extern const hpsk_workload listed_workload;

/* That of --sizes. */
extern const hpsk_workload poisson_workload;

/* That of --goal, which job_place plans. */
extern const hpsk_workload goal_workload;

#endif
