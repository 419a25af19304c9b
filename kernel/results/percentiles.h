/* Percentiles, from counts in bins whose edges rise by a constant factor. */
#ifndef HPSK_KERNEL_RESULTS_PERCENTILES_H
#define HPSK_KERNEL_RESULTS_PERCENTILES_H

#include "hpsk.h"
#include "kernel/results/results.h"

#include <math.h>

static inline double observed(double value)
{
    return isnan(value) ? INFINITY : value;
}

/* One value, in the finest of bins. */
clump clump_of(double value);

/* How many bins are in use, each of them, and how often their width has doubled. */
size_t percentiles_clumps(const hpsk_percentiles *p);
clump percentiles_clump(const hpsk_percentiles *p, size_t index);
uint64_t percentiles_coarseness(const hpsk_percentiles *p);

/* As hpsk_percentiles_at and hpsk_percentiles_relative_error, over all that was reported. */
double result_percentile(const result *r, double percent);
double result_percentile_error(const result *r);

#endif
