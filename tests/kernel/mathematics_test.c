/* hpsk_exp, hpsk_log and hpsk_pow against the C library's, in long double. */
#include "harness.h"
#include "kernel/order.h"
#include "kernel/random.h"

#include <float.h>

static void assert_near(double actual, long double exact, double x, double y)
{
    double nearest = (double)exact;
    double unit = nextafter(fabs(nearest), INFINITY) - fabs(nearest);
    bool good = isnan(nearest) ? isnan(actual)
                               : time_bits(actual) == time_bits(nearest) ||
                                     (nearest != 0 && fabsl(actual - exact) < unit);
    if (!good)
        ck_abort_msg("%a, not %a, for %a and %a", actual, nearest, x, y);
}

static uint64_t check(double actual, long double exact, double x, double y, uint64_t hash)
{
    assert_near(actual, exact, x, y);
    return hash_pair(hash, time_bits(actual));
}

TEST(each_is_within_one_unit_and_keeps_its_bits)
{
    random_stream stream = {{1, 2}};
    uint64_t hash = 0;
    for (int i = 0; i < 100000; i++) {
        double u = 2 * unit_interval(random_next(&stream)) - 1;
        double any = time_from_bits(random_next(&stream) % time_bits(INFINITY));
        double x = i % 2 ? any : 1 + ldexp(u, -(i / 2 % 50));
        double power = ldexp(1480 * unit_interval(random_next(&stream)) - 740, i % 3 ? 0 : -i % 60);
        double y = power / hpsk_log(x);
        hash = check(hpsk_exp(power), expl(power), power, 0, hash);
        hash = check(hpsk_log(x), logl(x), x, 0, hash);
        hash = check(hpsk_pow(x, y), powl(x, y), x, y, hash);
    }
    ck_assert_uint_eq(hash, 18169309689924269097U);
}

TEST(special_values_are_as_in_c)
{
    static const double sizes[] = {0,       DBL_TRUE_MIN, DBL_MIN, 0.5,   1,          2,
                                   3,       709.7,        709.8,   745.2, 0x1p53 - 1, 0x1p53,
                                   DBL_MAX, INFINITY,     NAN};
    for (int i = 0; i < 2 * LENGTH(sizes); i++) {
        double x = i % 2 ? -sizes[i / 2] : sizes[i / 2];
        assert_near(hpsk_exp(x), expl(x), x, 0);
        assert_near(hpsk_log(x), logl(x), x, 0);
        for (int k = 0; k < 2 * LENGTH(sizes); k++) {
            double y = k % 2 ? -sizes[k / 2] : sizes[k / 2];
            assert_near(hpsk_pow(x, y), powl(x, y), x, y);
        }
    }
}

TEST(whole_powers_are_exact)
{
    for (int base = -200; base <= 200; base++) {
        double power = base;
        for (int n = 1; n < 60 && fabs(power) < 0x1p53; n++) {
            if (hpsk_pow(base, n) != power)
                ck_abort_msg("%d to the %d is %a", base, n, hpsk_pow(base, n));
            power *= base;
        }
        ck_assert_double_eq(hpsk_pow(base * base, 0.5), abs(base));
    }
}
