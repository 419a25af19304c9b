/* How many threads worked, and how busy they were. Every run knows this. */
#ifndef HPSK_PROCESS_KERNEL_PROFILE_WORKLOAD_H
#define HPSK_PROCESS_KERNEL_PROFILE_WORKLOAD_H

#include "process_kernel/team.h"

/* Zeroes stand for no thread. */
typedef struct {
    unsigned threads_used; /* in the rank with the most */
    unsigned awake;        /* threads that were not parked for most of the run */
    bool resized;          /* some were parked for a part of it, so they cannot be compared */
    double least_seconds, most_seconds; /* that those spent on events */
    double observing_seconds;
} workload;

workload workload_of(const team *t);
void workload_merge(workload *sum, const workload *more);

/* The share of the time for which a thread was not parked. */
double working_share(const timesheet *t);

#endif
