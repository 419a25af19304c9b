/* The rates at which events commit, by which one choice is compared with another. */
#ifndef HPSK_THREAD_KERNEL_TUNING_RATES_H
#define HPSK_THREAD_KERNEL_TUNING_RATES_H

#include "thread_kernel/tuning/measurements.h"

/* New memory and first images are an investment, which later periods will not pay again. */
typedef struct {
    double rate; /* without that time */
    bool cold;   /* there was much of it */
} period_rate;

typedef struct {
    double periods, sum, squares;
} rate_series;

/* The rates since a change. It begins zeroed. */
typedef struct {
    rate_series rates;
    unsigned periods;
} challenger;

period_rate rates_of_period(const measurements *m, unsigned threads);

/* The earlier rates keep this share of their weight. */
void rates_add(rate_series *s, double rate, double kept);
double rates_mean(const rate_series *s);
double rates_uncertainty(const rate_series *s); /* the square of the mean's standard error */

/* Adds a period's rate, and returns whether there are now enough to compare with `to_beat`. */
bool rates_suffice(challenger *c, double rate, double last_rate, const rate_series *incumbent,
                   double to_beat);

#endif
