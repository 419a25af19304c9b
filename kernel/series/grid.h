/* Equal bins of time, from time 0 on. */
#ifndef HPSK_KERNEL_SERIES_GRID_H
#define HPSK_KERNEL_SERIES_GRID_H

#include "kernel/failure.h"

#define AUTOMATIC_BINS 128

/* The width is a fraction, so that the fourth bin of width 0.1 starts at 0.3. */
typedef struct {
    double numerator, denominator;
} time_grid;

/* With a `width` of 0, it takes the least power of two that covers `span` in AUTOMATIC_BINS bins.
 * The edges for a longer span are then among those for a shorter one. */
time_grid grid_make(double width, double span);

static inline double grid_edge(time_grid grid, size_t bin)
{
    return (double)bin * grid.numerator / grid.denominator;
}

/* A time past the limit gets HPSK_MAX_SERIES_BINS + 1. */
size_t grid_bin(time_grid grid, double time);

/* Whether bins of this width, which may be 0, reach that time. */
bool grid_reaches(double width, double time, hpsk_status status, failure *why);

#endif
