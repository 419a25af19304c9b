/* What the governor is told: once about the run, and then about each period. */
#ifndef HPSK_THREAD_KERNEL_TUNING_MEASUREMENTS_H
#define HPSK_THREAD_KERNEL_TUNING_MEASUREMENTS_H

#include "thread_kernel/tuning/meter.h"

#define PERIOD_SECONDS 1e-3 /* the shortest. Guess: several turns of each thread */

typedef struct {
    unsigned threads;
    unsigned spare_threads; /* the last so many are more than the initial LPs */
    bool chooses_mode, chooses_threads, places;
    bool speculates; /* at first */
    bool other_ranks;
    bool crowded;           /* a thread that waits gives its CPU to another */
    size_t groups;          /* of LPs */
    size_t entries;         /* that a migration must look through, besides events */
    double network_seconds; /* the least that a round takes across the ranks */
} governor_setup;

typedef struct {
    double seconds, rounds;
    double committed, advance; /* over all ranks; the step of global time */
    double safe_events;        /* below the horizons, in each round's busiest thread */
    const effort *efforts;     /* of each working thread, scaled to `seconds` */
    bool short_of_memory;
    double time_left; /* from global time to the end of the run */
} measurements;

static inline double ratio(double above, double below)
{
    return below > 0 ? above / below : 0;
}

#endif
