#include "kernel/results/exact_sum.h"

#include <math.h>
#include <string.h>

#define LIMB_MASK 0xffffffffU
#define CARRY_INTERVAL (1U << 29)

/* Brings every limb but the last, which holds the sign, into [0, 2^32). */
static void carry(exact_sum *sum)
{
    for (int i = 0; i + 1 < SUM_LIMBS; i++) {
        sum->limbs[i + 1] += sum->limbs[i] >> 32;
        sum->limbs[i] &= LIMB_MASK;
    }
    sum->terms_since_carry = 0;
}

void exact_sum_add(exact_sum *sum, double term)
{
    if (!isfinite(term)) {
        sum->not_finite = 1;
        return;
    }
    uint64_t bits;
    memcpy(&bits, &term, sizeof bits);
    unsigned exponent = bits >> 52 & 0x7ff;
    uint64_t mantissa = (bits & (((uint64_t)1 << 52) - 1)) | (uint64_t)(exponent > 0) << 52;
    unsigned position = MAX(exponent, 1) - 1;
    uint128 wide = (uint128)mantissa << position % 32;
    for (unsigned i = position / 32; wide; i++, wide >>= 32)
        sum->limbs[i] += (term < 0 ? -1 : 1) * (int64_t)(wide & LIMB_MASK);
    if (++sum->terms_since_carry == CARRY_INTERVAL)
        carry(sum);
}

void exact_sum_add_product(exact_sum *sum, double a, double b)
{
    double rounded = a * b;
    exact_sum_add(sum, rounded);
    exact_sum_add(sum, fma(a, b, -rounded));
}

void exact_sum_merge(exact_sum *sum, const exact_sum *other)
{
    for (int i = 0; i < SUM_LIMBS; i++)
        sum->limbs[i] += other->limbs[i];
    sum->not_finite |= other->not_finite;
    carry(sum);
}

double exact_sum_value(const exact_sum *sum)
{
    if (sum->not_finite)
        return NAN;
    exact_sum size = *sum;
    carry(&size);
    bool negative = size.limbs[SUM_LIMBS - 1] < 0;
    for (int i = 0; negative && i < SUM_LIMBS; i++)
        size.limbs[i] = -size.limbs[i];
    carry(&size);

    int low = SUM_LIMBS - 4;
    while (low > 0 && size.limbs[low + 3] == 0)
        low--;
    uint128 leading = 0;
    for (int i = low + 3; i >= low; i--)
        leading = leading << 32 | (uint64_t)size.limbs[i];
    for (int i = 0; i < low; i++)
        leading |= size.limbs[i] != 0; /* enough to break a tie in rounding */
    double value = ldexp((double)leading, 32 * low - 1074);
    return negative ? -value : value;
}

size_t exact_sum_terms(const exact_sum *sum, double terms[EXACT_SUM_TERMS])
{
    exact_sum left = *sum;
    size_t count = 0;
    while (count < EXACT_SUM_TERMS && (terms[count] = exact_sum_value(&left)) != 0 &&
           isfinite(terms[count++]))
        exact_sum_add(&left, -terms[count - 1]);
    return count;
}
