/* A sum without rounding that is small enough to keep by the million. Three doubles hold nearly any
 * sum of like terms, and an exact_sum takes what they cannot. How the value is divided among them
 * depends on the order of the terms, but the value does not. */
#ifndef HPSK_KERNEL_RESULTS_COMPACT_SUM_H
#define HPSK_KERNEL_RESULTS_COMPACT_SUM_H

#include "kernel/memory/budget.h"
#include "kernel/results/exact_sum.h"

#include <math.h>

#define LARGEST_PART_TERM 0x1p900 /* no number of such terms can overflow */

/* Zeroed, it is 0. */
typedef struct {
    double parts[3];
    exact_sum *rest;
} compact_sum;

/* The functions that add return false if the system refuses the memory. */
bool compact_sum_add_to_rest(memory_account *account, compact_sum *sum, double term);

/* Each part passes its rounding error on to the next, by Knuth's two-sum. */
static inline bool compact_sum_add(memory_account *account, compact_sum *sum, double term)
{
    if (UNLIKELY(!(fabs(term) < LARGEST_PART_TERM)))
        return compact_sum_add_to_rest(account, sum, term);
    for (size_t i = 0; i < COUNT_OF(sum->parts) && term != 0; i++) {
        double before = sum->parts[i];
        double after = sum->parts[i] = before + term;
        double taken = after - before;
        term = (before - (after - taken)) + (term - taken);
    }
    return term == 0 || compact_sum_add_to_rest(account, sum, term);
}

static inline bool compact_sum_add_product(memory_account *account, compact_sum *sum, double a,
                                           double b)
{
    double rounded = a * b;
    return compact_sum_add(account, sum, rounded) &&
           compact_sum_add(account, sum, fma(a, b, -rounded));
}

/* Adds it to `total`, times a factor of 1 or -1. */
void compact_sum_add_to(const compact_sum *sum, double sign, exact_sum *total);

/* Writes doubles, none of them 0, that add up to it. Returns how many. */
#define COMPACT_SUM_TERMS (3 + EXACT_SUM_TERMS)
size_t compact_sum_terms(const compact_sum *sum, double terms[COMPACT_SUM_TERMS]);

void compact_sum_release(memory_account *account, compact_sum *sum);

#endif
