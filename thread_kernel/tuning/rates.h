/* The rates at which events commit, by which the governor compares one choice with another. */
#ifndef HPSK_THREAD_KERNEL_TUNING_RATES_H
#define HPSK_THREAD_KERNEL_TUNING_RATES_H

#include "thread_kernel/tuning/governor_state.h"

/* Whether much of the period went to new memory and first images, and its rate without them. */
bool rates_are_cold(const governor *g, const measurements *m);
double rates_when_warm(const governor *g, const measurements *m);

/* The earlier rates keep this share of their weight. */
void rates_add(rate_series *s, double rate, double kept);
double rates_mean(const rate_series *s);
double rates_uncertainty(const rate_series *s); /* the square of the mean's standard error */

climate rates_climate(const governor *g);

#endif
