/* A thread that watches a run from outside, for the progress line, slow handlers, --stats and
 * --checkpoint-every. It only samples, so the thread kernels read no clock for it. */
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
    glance seen;
    double since;
} running_handler;

typedef struct {
    hpsk_simulation *sim;
    double end;
    bool progress;
    FILE *stats;     /* or NULL */
    bool interrupts; /* see monitor_schedule_interrupt */
    const char *program;
    bool names_slow; /* handlers, with no progress line to do it on */

    bool started, shown;
    int named; /* the slow handler: 1 in passing, 2 at a signal */
    char slow[384];
    running_handler handlers[HPSK_MAX_THREADS];
    bool done;           /* under `lock` */
    double interrupt_at; /* the same; 0 for never */
    pthread_t thread;
    pthread_mutex_t lock;
    pthread_cond_t wake;
    reading first, last_line, last_row;
    activity_counts samples[HPSK_MAX_THREADS];
} monitor;

/* The first seven fields are set, and the rest zeroed. Returns false if it cannot start. */
bool monitor_start(monitor *m);

/* Interrupts the run once, this long from now. */
void monitor_schedule_interrupt(monitor *m, double seconds);
void monitor_stop(monitor *m);

#endif
