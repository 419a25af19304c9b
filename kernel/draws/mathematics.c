/* exp, log and pow from the four basic operations, which round alike on every machine. */
#include "hpsk.h"
#include "kernel/order.h"

#include <float.h>
#include <math.h>

/* log 2 in two parts. The first is short enough that its product with any exponent is exact. */
#define LN2_HIGH 0x1.62e42feep-1
#define LN2_LOW 0x1.a39ef35793c76p-33

#define EXP_RANGE 750 /* beyond which the result is 0 or infinite */

/* A number of twice the precision: `low` is what rounding took from `high`. */
typedef struct {
    double high, low;
} wide;

static inline wide exact_addition(double a, double b)
{
    double sum = a + b;
    double from_b = sum - a;
    return (wide){sum, (a - (sum - from_b)) + (b - from_b)};
}

static inline wide halves(double x)
{
    double spread = x * (0x1p27 + 1);
    double high = spread - (spread - x);
    return (wide){high, x - high};
}

/* Dekker's method. */
static inline wide exact_product(double a, double b)
{
    wide x = halves(a);
    wide y = halves(b);
    double product = a * b;
    return (wide){product,
                  x.high * y.high - product + x.high * y.low + x.low * y.high + x.low * y.low};
}

static inline wide wide_sum(wide a, wide b)
{
    wide sum = exact_addition(a.high, b.high);
    return exact_addition(sum.high, sum.low + (a.low + b.low));
}

static inline wide wide_product(wide a, wide b)
{
    wide product = exact_product(a.high, b.high);
    return (wide){product.high, product.low + (a.high * b.low + a.low * b.high)};
}

static inline double polynomial(const double *falling, size_t count, double x)
{
    double sum = 0;
    for (size_t i = 0; i < count; i++)
        sum = sum * x + falling[i];
    return sum;
}

/* 2 atanh((m - 1) / (m + 1)), for m between the roots of a half and of two. */
static wide log_near_one(double m)
{
    static const double tail[] = {1.0 / 27, 1.0 / 25, 1.0 / 23, 1.0 / 21, 1.0 / 19, 1.0 / 17,
                                  1.0 / 15, 1.0 / 13, 1.0 / 11, 1.0 / 9,  1.0 / 7,  1.0 / 5};
    const wide third = {1.0 / 3, 0x1p-54 / 3};
    wide divisor = exact_addition(m, 1);
    wide ratio = {(m - 1) / divisor.high, 0};
    wide back = wide_product(ratio, divisor);
    ratio.low = (m - 1 - back.high - back.low) / divisor.high;
    wide square = wide_product(ratio, ratio);
    wide rest = {square.high * polynomial(tail, COUNT_OF(tail), square.high), 0};
    wide half = wide_sum(ratio, wide_product(wide_product(ratio, square), wide_sum(third, rest)));
    return (wide){2 * half.high, 2 * half.low};
}

/* To about 63 bits, which pow needs. `x` is positive and finite. */
static wide wide_log(double x)
{
    int lifted = x < DBL_MIN ? 64 : 0;
    uint64_t bits = time_bits(lifted ? x * 0x1p64 : x);
    int64_t exponent = (int64_t)(bits - time_bits(M_SQRT1_2)) >> 52;
    double twos = (double)(exponent - lifted);
    return wide_sum((wide){twos * LN2_HIGH, twos * LN2_LOW},
                    log_near_one(time_from_bits(bits - ((uint64_t)exponent << 52))));
}

static double power_of_two(int exponent)
{
    return time_from_bits((uint64_t)(exponent + 1023) << 52);
}

/* 2^k e^r, with r small enough for Taylor's series. `x` is within EXP_RANGE. */
static double wide_exp(wide x)
{
    static const double tail[] = {
        1.0 / 87178291200, 1.0 / 6227020800, 1.0 / 479001600, 1.0 / 39916800, 1.0 / 3628800,
        1.0 / 362880,      1.0 / 40320,      1.0 / 5040,      1.0 / 720,      1.0 / 120,
        1.0 / 24,          1.0 / 6,          1.0 / 2};
    int k = (int)(x.high * M_LOG2E + (x.high < 0 ? -0.5 : 0.5));
    wide r = exact_addition(x.high - k * LN2_HIGH, x.low - k * LN2_LOW);
    wide start = exact_addition(1, r.high);
    double rest = r.high * r.high * polynomial(tail, COUNT_OF(tail), r.high);
    double near_one = start.high + (rest + (start.low + r.low * start.high));
    return near_one * power_of_two(k / 2) * power_of_two(k - k / 2);
}

double hpsk_exp(double x)
{
    if (fabs(x) < EXP_RANGE)
        return wide_exp((wide){x, 0});
    return isnan(x) ? NAN : x < 0 ? 0 : INFINITY;
}

double hpsk_log(double x)
{
    if (x > 0 && x < INFINITY)
        return wide_log(x).high;
    return x == 0 ? -INFINITY : x > 0 ? INFINITY : NAN;
}

/* `x` is not negative, `y` is not 0, and neither is NaN. */
static double power_of_size(double x, double y)
{
    if (x == 1)
        return 1;
    wide logarithm = x > 0 && x < INFINITY ? wide_log(x) : (wide){hpsk_log(x), 0};
    double rough = y * logarithm.high;
    return fabs(rough) < EXP_RANGE ? wide_exp(wide_product(logarithm, (wide){y, 0}))
                                   : hpsk_exp(rough);
}

double hpsk_pow(double x, double y)
{
    if (y == 0 || x == 1)
        return 1;
    if (isnan(x) || isnan(y))
        return NAN;
    if (!signbit(x))
        return power_of_size(x, y);
    bool whole = floor(y) == y;
    if (!whole && x < 0 && x > -INFINITY)
        return NAN;
    bool odd = whole && fabs(y) < 0x1p53 && (int64_t)y % 2 != 0;
    return (odd ? -1 : 1) * power_of_size(-x, y);
}
