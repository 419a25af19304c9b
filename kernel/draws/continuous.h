/* Draws of real numbers that other draws build on. */
#ifndef HPSK_KERNEL_DRAWS_CONTINUOUS_H
#define HPSK_KERNEL_DRAWS_CONTINUOUS_H

#include "hpsk.h"

/* With a scale of 1. The shape is 1 or more. */
double standard_gamma(hpsk_lp *lp, double shape);

#endif
