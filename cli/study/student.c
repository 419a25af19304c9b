/* Only arithmetic and square roots, which give the same bits on every machine. */
#include "cli/study/student.h"

#include <math.h>
#include <stdbool.h>

#define NORMAL_95 1.959963984540054
#define MANY_DEGREES 1000 /* from here on the expansion is right to the last digit or two */

/* Four halvings of the angle leave a series that ends soon. */
static double arc_tangent(double x)
{
    for (int i = 0; i < 4; i++)
        x /= 1 + sqrt(1 + x * x);
    double sum = 0;
    for (int k = 19; k > 0; k -= 2)
        sum = 1.0 / k - x * x * sum;
    return 16 * x * sum;
}

/* Abramowitz and Stegun, 26.7.3 and 26.7.4. */
static double chance_within(double t, uint64_t degrees)
{
    double n = (double)degrees;
    double cosine_squared = n / (n + t * t);
    bool odd = degrees % 2;
    double term = odd ? sqrt(cosine_squared) : 1;
    double sum = 0;
    for (uint64_t power = odd; power + 2 <= degrees; power += 2) {
        sum += term;
        term *= cosine_squared * (double)(power + 1) / (double)(power + 2);
    }
    sum *= t / sqrt(n + t * t);
    return odd ? M_2_PI * (arc_tangent(t / sqrt(n)) + sum) : sum;
}

/* Abramowitz and Stegun, 26.7.5. */
static double expansion(double n)
{
    double s = NORMAL_95 * NORMAL_95;
    double g1 = (s + 1) / 4;
    double g2 = ((5 * s + 16) * s + 3) / 96;
    double g3 = (((3 * s + 19) * s + 17) * s - 15) / 384;
    double g4 = ((((79 * s + 776) * s + 1482) * s - 1920) * s - 945) / 92160;
    return NORMAL_95 * (1 + (g1 + (g2 + (g3 + g4 / n) / n) / n) / n);
}

double student_t95(uint64_t degrees)
{
    if (degrees >= MANY_DEGREES)
        return expansion((double)degrees);
    double low = NORMAL_95;
    double high = 13;
    for (int i = 0; i < 56; i++) {
        double middle = (low + high) / 2;
        *(chance_within(middle, degrees) < 0.95 ? &low : &high) = middle;
    }
    return high;
}
