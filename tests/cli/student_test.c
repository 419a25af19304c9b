#include "cli/study/student.h"
#include "harness.h"

#include <math.h>

/* Simpson's rule over the density, which shares nothing with the series. */
static double chance_within(double t, double n)
{
    enum { STEPS = 4000 };
    long double sum = 0;
    for (int i = 0; i <= STEPS; i++) {
        double x = t * i / STEPS;
        sum += (i == 0 || i == STEPS ? 1 : 2 + 2 * (i % 2)) * exp(-(n + 1) / 2 * log1p(x * x / n));
    }
    long double scale = expl(lgammal((n + 1) / 2) - lgammal(n / 2)) / sqrt(n * M_PI);
    return (double)(2 * scale * sum * t / STEPS / 3);
}

TEST(the_interval_holds_95_percent_for_every_count)
{
    for (uint64_t degrees = 1; degrees < 1000000; degrees += degrees < 1010 ? 1 : degrees)
        ck_assert_double_eq_tol(chance_within(student_t95(degrees), (double)degrees), 0.95, 1e-11);
}
