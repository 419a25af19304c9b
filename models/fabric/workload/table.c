#include "seams.h"
#include "workload/schemes.h"
#include "workload/triggers.h"

const hpsk_workload listed_workload = {"--traffic", WITH_TRIGGERS};

const hpsk_workload *const shipped_workloads[] = {&permutation_workload, &incast_workload,
                                                  &all_to_all_workload, &all_reduce_workload, NULL};
