/* A thread that watches a run from outside, for the progress line and --stats. It only samples, so
 * the thread kernels read no clock for it. */
#ifndef HPSK_CLI_MONITOR_H
#define HPSK_CLI_MONITOR_H

#include "process_kernel/simulation.h"

#include <stdio.h>

typedef struct {
    double seconds, time;
    uint64_t committed, rolled_back;
} reading;

typedef uint32_t activity_counts[ACTIVITY_COUNT];

typedef struct {
    hpsk_simulation *sim;
    double end;
    bool progress;
    FILE *stats; /* or NULL */

    bool started, shown;
    bool done; /* under `lock` */
    pthread_t thread;
    pthread_mutex_t lock;
    pthread_cond_t wake;
    reading first, last_line, last_row;
    activity_counts samples[HPSK_MAX_THREADS];
} monitor;

/* The first four fields are set, and the rest zeroed. */
void monitor_start(monitor *m);
void monitor_stop(monitor *m);

#endif
