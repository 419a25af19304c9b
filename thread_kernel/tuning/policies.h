/* The table of policies. Their order means nothing, except to break exact ties. */
#ifndef HPSK_THREAD_KERNEL_TUNING_POLICIES_H
#define HPSK_THREAD_KERNEL_TUNING_POLICIES_H

#include "thread_kernel/tuning/policy.h"

extern const policy mode_policy, threads_policy, placement_policy;

static const policy *const policies[] = {&mode_policy, &threads_policy, &placement_policy};

#define POLICIES COUNT_OF(policies)

#endif
