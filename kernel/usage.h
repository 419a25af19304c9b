/* Measuring the load of each initial LP, and the traffic between them.
 *
 * Events are counted as they commit. Handlers' times and sends' delays are taken as they run, so
 * those include runs that are undone. An LP that was born near a home counts as that home, and any
 * other created LP is left out. A world that measures has no hookless LP. */
#ifndef HPSK_KERNEL_USAGE_H
#define HPSK_KERNEL_USAGE_H

#include "kernel/context.h"
#include "kernel/traffic.h"

/* Written by the thread that holds the LP. */
typedef struct lp_usage {
    uint64_t events, timed;
    double seconds, longest; /* of the handlers that were timed */
} lp_usage;

/* One thread's. */
typedef struct usage_meter {
    traffic_table traffic;
    uint64_t handlers;
    double began, cpu_began; /* for the running handler; `began` is 0 unless it is timed */
} usage_meter;

/* Guesses at the largest graph that rank 0 can divide in a few GiB. */
#define USAGE_MOST_LPS 10000000
#define USAGE_MOST_PAIRS 8000000

/* How many pairs a rank keeps. */
size_t usage_most_pairs(const world *w);

/* For a context whose world is measuring. usage_stop takes any context. */
void usage_start(context *c);
void usage_stop(context *c);

/* Call these around an event handler, and when its event commits. */
void usage_before_handler(context *c);
void usage_after_handler(context *c, const event *e);
void usage_count(context *c, const event *e);

void lp_usage_add(lp_usage *sum, const lp_usage *more);

/* The mean time of the LP's handler, or NAN if too few were timed. */
double lp_usage_seconds(const lp_usage *u);

#endif
