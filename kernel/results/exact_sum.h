/* A sum of doubles without rounding, so that the order of its terms cannot matter. */
#ifndef HPSK_KERNEL_RESULTS_EXACT_SUM_H
#define HPSK_KERNEL_RESULTS_EXACT_SUM_H

#include "kernel/base.h"

#define SUM_LIMBS 68 /* 32 bits each, from 2^-1074 to past the largest double */

/* Zeroed, it is 0. */
typedef struct {
    int64_t limbs[SUM_LIMBS];
    uint32_t terms_since_carry;
    uint32_t not_finite;
} exact_sum;

void exact_sum_add(exact_sum *sum, double term);

/* Adds a * b, exactly unless it overflows or underflows. */
void exact_sum_add_product(exact_sum *sum, double a, double b);

void exact_sum_merge(exact_sum *sum, const exact_sum *other);

/* The nearest double; NaN if any term was not finite. */
double exact_sum_value(const exact_sum *sum);

/* Writes doubles that add up to it, and depend only on its value. Returns how many. */
#define EXACT_SUM_TERMS 42
size_t exact_sum_terms(const exact_sum *sum, double terms[EXACT_SUM_TERMS]);

#endif
