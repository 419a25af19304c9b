#include "kernel/series/grid.h"

#include <math.h>

#define MOST_DECIMALS 15

time_grid grid_make(double width, double span)
{
    if (width == 0) {
        int exponent;
        double fraction = frexp(span, &exponent);
        return (time_grid){ldexp(1.0 / AUTOMATIC_BINS, exponent - (fraction == 0.5)), 1};
    }
    double denominator = 1;
    for (int decimals = 0; decimals <= MOST_DECIMALS; decimals++) {
        if (round(width * denominator) / denominator == width)
            return (time_grid){round(width * denominator), denominator};
        denominator *= 10;
    }
    return (time_grid){width, 1};
}

size_t grid_bin(time_grid grid, double time)
{
    double about = time / grid.numerator * grid.denominator;
    if (!(about < HPSK_MAX_SERIES_BINS + 2))
        return HPSK_MAX_SERIES_BINS + 1;
    size_t bin = (size_t)about + 1;
    while (bin > 0 && grid_edge(grid, bin) > time)
        bin--;
    return MIN(bin, HPSK_MAX_SERIES_BINS + 1);
}

bool grid_reaches(double width, double time, hpsk_status status, failure *why)
{
    return width == 0 || time <= grid_edge(grid_make(width, 0), HPSK_MAX_SERIES_BINS) ||
           failure_set(why, status,
                       "series have at most %d bins, which with a width of %.15g end at time "
                       "%.15g; give a larger --series-width",
                       HPSK_MAX_SERIES_BINS, width, width * HPSK_MAX_SERIES_BINS);
}
