/* The distributions against GSL's distribution functions, and at the ends of their ranges. */
#include "harness.h"
#include "kernel/order.h"

#include <float.h>
#include <gsl/gsl_cdf.h>

#define DRAWS 40000
#define KOLMOGOROV 1.95 /* which a true distribution passes 999 times in 1,000 */

typedef enum {
    BERNOULLI,
    GEOMETRIC,
    POISSON,
    BINOMIAL,
    ZIPF,
    GAMMA,
    BETA,
    WEIBULL,
    PARETO,
    LOGNORMAL,
    TRIANGULAR,
    LOMAX,
    FAMILIES
} family;

typedef struct {
    family family;
    double a, b, c;
} law;

static uint64_t whole(double x)
{
    return x < 0x1p64 ? (uint64_t)x : UINT64_MAX;
}

static double draw(hpsk_lp *lp, law l)
{
    switch (l.family) {
    case BERNOULLI:
        return hpsk_bernoulli(lp, l.a);
    case GEOMETRIC:
        return (double)hpsk_geometric(lp, l.a);
    case POISSON:
        return (double)hpsk_poisson(lp, l.a);
    case BINOMIAL:
        return (double)hpsk_binomial(lp, whole(l.a), l.b);
    case ZIPF:
        return (double)hpsk_zipf(lp, whole(l.a), l.b);
    case GAMMA:
        return hpsk_gamma(lp, l.a, l.b);
    case BETA:
        return hpsk_beta(lp, l.a, l.b);
    case WEIBULL:
        return hpsk_weibull(lp, l.a, l.b);
    case PARETO:
        return hpsk_pareto(lp, l.a, l.b);
    case LOGNORMAL:
        return hpsk_lognormal(lp, l.a, l.b);
    case LOMAX:
        return hpsk_lomax(lp, l.a, l.b);
    default:
        return hpsk_triangular(lp, l.a, l.b, l.c);
    }
}

/* The sum of 1 / k^s up to n; past the first terms, by the midpoint rule. */
static double harmonic(double n, double s)
{
    double sum = 0;
    for (int k = 1; k <= 200 && k <= n; k++)
        sum += pow(k, -s);
    double span = n > 200 ? log((n + 0.5) / 200.5) : 0;
    return sum + (s == 1 ? span : pow(200.5, 1 - s) * expm1((1 - s) * span) / (1 - s));
}

static double normal(double x, double mean, double variance)
{
    return gsl_cdf_gaussian_P(x - mean, sqrt(variance));
}

/* Where a parameter is too large for GSL's own function, the limiting distribution stands in. */
static double share_up_to(law l, double x)
{
    switch (l.family) {
    case BERNOULLI:
        return gsl_cdf_binomial_P((unsigned)x, l.a, 1);
    case GEOMETRIC:
        return l.a < 1e-7 ? gsl_cdf_exponential_P(x, 1 / l.a)
                          : gsl_cdf_geometric_P((unsigned)x, l.a);
    case POISSON:
        return l.a > 1e7 ? normal(x, l.a, l.a) : gsl_cdf_poisson_P((unsigned)x, l.a);
    case BINOMIAL:
        return l.a < 1e7         ? gsl_cdf_binomial_P((unsigned)x, l.b, (unsigned)l.a)
               : l.a * l.b < 1e7 ? gsl_cdf_poisson_P((unsigned)x, l.a * l.b)
                                 : normal(x, l.a * l.b, l.a * l.b * (1 - l.b));
    case ZIPF:
        return harmonic(x, l.b) / harmonic(l.a, l.b);
    case GAMMA:
        return l.a > 1e7 ? normal(x / l.b, l.a, l.a) : gsl_cdf_gamma_P(x, l.a, l.b);
    case BETA:
        return l.b > 1e7 ? gsl_cdf_gamma_P(x, l.a, 1 / l.b) : gsl_cdf_beta_P(x, l.a, l.b);
    case WEIBULL:
        return gsl_cdf_weibull_P(x, l.b, l.a);
    case PARETO:
        return gsl_cdf_pareto_P(x, l.a, l.b);
    case LOGNORMAL:
        return gsl_cdf_lognormal_P(x, l.a, l.b);
    case LOMAX:
        return l.a > 1e7 ? gsl_cdf_exponential_P(x, l.b / l.a)
                         : gsl_cdf_pareto_P(l.b + x, l.a, l.b);
    default:
        return x < l.b ? gsl_cdf_flat_P(x, l.a, l.b) * gsl_cdf_flat_P(x, l.a, l.c)
                       : 1 - gsl_cdf_flat_Q(x, l.b, l.c) * gsl_cdf_flat_Q(x, l.a, l.c);
    }
}

/* clang-format off */
static const law laws[] = {
    {BERNOULLI, 0.3}, {BERNOULLI, 0.995},
    {GEOMETRIC, 0.9}, {GEOMETRIC, 0.2}, {GEOMETRIC, 1e-5}, {GEOMETRIC, 1.5e-16}, {GEOMETRIC, 1e-18},
    {POISSON, 0.01}, {POISSON, 3}, {POISSON, 24}, {POISSON, 24.5}, {POISSON, 1000.7},
    {POISSON, 1e9}, {POISSON, 1e18},
    {BINOMIAL, 1, 0.5}, {BINOMIAL, 10, 0.3}, {BINOMIAL, 49, 0.5}, {BINOMIAL, 100, 0.97},
    {BINOMIAL, 5000, 0.6}, {BINOMIAL, 1e18, 5e-18}, {BINOMIAL, 1e18, 1e-16},
    {BINOMIAL, 0x1p64, 0.5},
    {ZIPF, 2, 1}, {ZIPF, 16, 0}, {ZIPF, 100, 0.8}, {ZIPF, 1000, 1}, {ZIPF, 1e6, 1 + 1e-15},
    {ZIPF, 1e6, 0.95}, {ZIPF, 50, 4}, {ZIPF, 0x1p64, 0.5}, {ZIPF, 0x1p64, 1.05},
    {GAMMA, 0.005, 1}, {GAMMA, 0.5, 2}, {GAMMA, 1, 1e-200}, {GAMMA, 2.5, 3}, {GAMMA, 900, 1},
    {GAMMA, 1e20, 1e200},
    {BETA, 0.002, 0.004}, {BETA, 0.5, 0.5}, {BETA, 1, 1}, {BETA, 0.3, 7}, {BETA, 5, 2},
    {BETA, 800, 900}, {BETA, 3, 1e200}, {BETA, 0.5, 1e200},
    {WEIBULL, 0.02, 1}, {WEIBULL, 0.7, 10}, {WEIBULL, 1e6, 1e-100},
    {PARETO, 0.05, 1e-100}, {PARETO, 1.2, 3}, {PARETO, 1e9, 1},
    {LOGNORMAL, 1, 0.5}, {LOGNORMAL, -300, 50}, {LOGNORMAL, 0, 1e-9},
    {TRIANGULAR, -1, 0, 5}, {TRIANGULAR, 2, 2, 3}, {TRIANGULAR, -1e300, 1e300, 1e300},
    {LOMAX, 0.05, 1e-100}, {LOMAX, 1, 3}, {LOMAX, 4.0 / 3, 1}, {LOMAX, 2, 5}, {LOMAX, 2.5, 1},
    {LOMAX, 4, 0.1}, {LOMAX, 1e15, 1}, {LOMAX, 1e200, 1e100}};
/* clang-format on */

static int compare(const void *a, const void *b)
{
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

/* Draws that are nearer to an end than doubles can show are rounded to it. */
static bool is_at_an_end(law l, double x)
{
    return (l.family == GAMMA && x < DBL_MIN) ||
           (l.family == BETA && (x < DBL_MIN || x > 1 - 1e-12));
}

/* The bound narrows in the tails, where it is five standard errors. */
TESTS(draws_follow_the_distribution_function, LENGTH(laws))
{
    static double values[DRAWS];
    hpsk_lp *generator = hpsk_generator_create(1, (uint64_t)_i);
    for (int i = 0; i < DRAWS; i++)
        values[i] = draw(generator, laws[_i]);
    ck_assert_ptr_null(hpsk_generator_error(generator));
    hpsk_generator_destroy(generator);
    qsort(values, DRAWS, sizeof *values, compare);
    int compared = 0;
    for (int i = 40; i < DRAWS; i += 80) {
        while (i + 1 < DRAWS && values[i + 1] == values[i])
            i++;
        if (is_at_an_end(laws[_i], values[i]))
            continue;
        double share = share_up_to(laws[_i], values[i]);
        double bound = fmin(KOLMOGOROV, 5 * sqrt(share * (1 - share))) / sqrt(DRAWS) + 2.0 / DRAWS;
        if (!(fabs((i + 1.0) / DRAWS - share) <= bound))
            ck_abort_msg("%g are up to %g, not %g", (i + 1.0) / DRAWS, values[i], share);
        compared++;
    }
    ck_assert_int_gt(compared, 0);
}

/* Without the geometric counts too large for a double, whose low bits have a test of their own. */
static uint64_t hash_of_draws(const law *some, int count)
{
    hpsk_lp *generator = hpsk_generator_create(7, 0);
    uint64_t hash = 0;
    for (int i = 0; i < 200 * count; i++)
        if (some[i % count].family != GEOMETRIC || some[i % count].a > 1e-15)
            hash = hash_pair(hash, time_bits(draw(generator, some[i % count])));
    hpsk_generator_destroy(generator);
    return hash;
}

TEST(the_draws_keep_their_bits)
{
    int lomax = 0;
    while (laws[lomax].family != LOMAX)
        lomax++;
    ck_assert_uint_eq(hash_of_draws(laws, lomax), 15895072843558617624U);
    ck_assert_uint_eq(hash_of_draws(laws + lomax, LENGTH(laws) - lomax), 5592601879164292282U);
}

static bool is_legal(law l)
{
    bool finite = isfinite(l.a) && isfinite(l.b);
    switch (l.family) {
    case BERNOULLI:
        return l.a >= 0 && l.a <= 1;
    case GEOMETRIC:
        return l.a > 0 && l.a <= 1;
    case POISSON:
        return l.a >= 0 && l.a <= 1e18;
    case BINOMIAL:
        return l.b >= 0 && l.b <= 1;
    case ZIPF:
        return whole(l.a) > 0 && l.b >= 0 && l.b < INFINITY;
    case LOGNORMAL:
        return finite && l.b >= 0;
    case LOMAX:
        return finite && l.a > 0 && l.b >= 0;
    case TRIANGULAR:
        return l.a <= l.b && l.b <= l.c && isfinite(l.c - l.a);
    default:
        return finite && l.a > 0 && l.b > 0;
    }
}

static bool is_in_support(law l, double x)
{
    switch (l.family) {
    case BERNOULLI:
        return (l.a != 0 && l.a != 1) || x == l.a;
    case GEOMETRIC:
        return l.a == 1 ? x == 1 : l.a < 1e-100 ? x == 0x1p64 : x >= 1;
    case POISSON:
        return fabs(x - l.a) <= 20 * sqrt(l.a);
    case BINOMIAL:
        return l.b == 1 ? x == (double)whole(l.a) : x <= (l.b == 0 ? 0 : (double)whole(l.a));
    case ZIPF:
        return x >= 1 && x <= (double)whole(l.a);
    case BETA:
        return x >= 0 && x <= 1;
    case PARETO:
        return x >= l.b;
    case TRIANGULAR:
        return x >= l.a && x <= l.c;
    default:
        return x >= 0;
    }
}

TESTS(any_parameters_give_a_value_in_range_or_an_error, FAMILIES)
{
    static const char *const calls[] = {"hpsk_bernoulli", "hpsk_geometric",  "hpsk_poisson",
                                        "hpsk_binomial",  "hpsk_zipf",       "hpsk_gamma",
                                        "hpsk_beta",      "hpsk_weibull",    "hpsk_pareto",
                                        "hpsk_lognormal", "hpsk_triangular", "hpsk_lomax"};
    static const double ends[] = {-INFINITY, -DBL_MAX, -1,        0,       DBL_TRUE_MIN, 1e-300,
                                  1e-17,     0.5,      1 - 1e-16, 1,       1 + 3e-16,    30,
                                  1e18,      0x1p64,   1e32,      DBL_MAX, INFINITY,     NAN};
    for (int i = 0; i < LENGTH(ends) * LENGTH(ends); i++) {
        law l = {(family)_i, ends[i / LENGTH(ends)], ends[i % LENGTH(ends)], i % 2 ? 1 : DBL_MAX};
        if ((l.family == BINOMIAL || l.family == ZIPF) && l.a < 0)
            continue;
        hpsk_lp *generator = hpsk_generator_create(2, (uint64_t)i);
        for (int k = 0; k < 50; k++) {
            double x = draw(generator, l);
            if (is_legal(l) && !is_in_support(l, x))
                ck_abort_msg("%s gave %g for %g and %g", calls[_i], x, l.a, l.b);
        }
        const char *error = hpsk_generator_error(generator);
        ck_assert_msg(is_legal(l) == !error, "%s with %g and %g", calls[_i], l.a, l.b);
        if (error)
            ck_assert_ptr_eq(strstr(error, calls[_i]), error);
        hpsk_generator_destroy(generator);
    }
}

TESTS(a_table_follows_its_weights, 4)
{
    enum { COUNT = 200 };
    static const double scales[] = {1, DBL_MAX / 64, DBL_TRUE_MIN, 0.1};
    hpsk_lp *generator = hpsk_generator_create(3, (uint64_t)_i);
    double weights[COUNT];
    double total = 0;
    for (int i = 0; i < COUNT; i++) {
        double units = _i == 3 ? 1 : (double)(hpsk_zipf(generator, 50, 1) - 1);
        weights[i] = units * scales[_i];
        total += units;
    }
    hpsk_weights *table;
    ck_assert_ptr_null(hpsk_weights_create(weights, COUNT, &table));
    int seen[COUNT] = {0};
    for (int i = 0; i < 10 * DRAWS; i++)
        seen[hpsk_weighted(generator, table)]++;
    double squares = 0;
    int freedom = -1;
    for (int i = 0; i < COUNT; i++) {
        double expected = weights[i] / scales[_i] / total * 10 * DRAWS;
        ck_assert_int_eq(seen[i] > 0, expected > 0);
        squares += expected > 0 ? pow(seen[i] - expected, 2) / expected : 0;
        freedom += expected > 0;
    }
    ck_assert_double_gt(gsl_cdf_chisq_Q(squares, freedom), 0.001);
    hpsk_weights_destroy(table);
    hpsk_generator_destroy(generator);
}

TEST(bad_weights_are_refused)
{
    hpsk_weights *table;
    assert_contains(hpsk_weights_create((double[]){1}, 0, &table), "at least one");
    assert_contains(hpsk_weights_create((double[]){1}, SIZE_MAX, &table), "at most");
    assert_contains(hpsk_weights_create((double[]){0, 0}, 2, &table), "all the weights are 0");
    assert_contains(hpsk_weights_create((double[]){1, -1}, 2, &table), "negative");
    assert_contains(hpsk_weights_create((double[]){1, NAN}, 2, &table), "not finite");
    assert_contains(hpsk_weights_create((double[]){INFINITY}, 1, &table), "not finite");
    hpsk_lp *generator = hpsk_generator_create(0, 0);
    ck_assert_uint_eq(hpsk_weighted(generator, table), 0);
    assert_contains(hpsk_generator_error(generator), "needs a table");
    hpsk_generator_destroy(generator);
}

/* Some chances are 0, and the totals end at 0.75. */
TESTS(a_pick_is_the_first_running_total_past_a_uniform_draw, 40)
{
    struct {
        char other;
        double total;
    } ways[40];
    hpsk_lp *generator = hpsk_generator_create(4, (uint64_t)_i);
    hpsk_lp *twin = hpsk_generator_create(4, (uint64_t)_i);
    for (int i = 0; i < _i; i++)
        ways[i].total = 0.75 * MIN(i | 1, _i - 1) / MAX(_i - 1, 1);
    for (int k = 0; k < 2000; k++) {
        double draw = hpsk_uniform(twin);
        int expected = 0;
        while (expected < _i && ways[expected].total <= draw)
            expected++;
        if (hpsk_pick(generator, &ways[0].total, (size_t)_i, sizeof ways[0]) != (size_t)expected)
            ck_abort_msg("the draw %g did not pick %d", draw, expected);
    }
    ck_assert_ptr_null(hpsk_generator_error(generator));
    hpsk_generator_destroy(generator);
    hpsk_generator_destroy(twin);
}

TESTS(bad_running_totals_are_refused, 5)
{
    static const double ends[] = {1.01, -0.5, NAN, 1, 1};
    hpsk_lp *generator = hpsk_generator_create(0, 0);
    const double totals[] = {0, ends[_i]};
    ck_assert_uint_eq(
        hpsk_pick(generator, _i == 3 ? NULL : totals, 2, _i == 4 ? 1 : sizeof *totals), 2);
    assert_contains(hpsk_generator_error(generator), "hpsk_pick needs running totals");
    hpsk_generator_destroy(generator);
}

/* The first or last four bits of neighbours, along the indices or the seeds. */
TESTS(the_bits_at_neighbouring_places_are_independent, 4)
{
    int seen[256] = {0};
    for (uint64_t i = 0; i < DRAWS; i++) {
        unsigned pair = 0;
        for (uint64_t at = 2 * i; at < 2 * i + 2; at++) {
            uint64_t bits = _i % 2 ? hpsk_bits_at(at, 3) : hpsk_bits_at(3, at);
            pair = pair << 4 | (unsigned)(_i / 2 ? bits >> 60 : bits & 15);
        }
        seen[pair]++;
    }
    double squares = 0;
    for (int i = 0; i < LENGTH(seen); i++)
        squares += pow(seen[i] - DRAWS / 256.0, 2) / (DRAWS / 256.0);
    ck_assert_double_gt(gsl_cdf_chisq_Q(squares, 255), 0.001);
    ck_assert_uint_eq(hpsk_bits_at(1, 2), 10385146370000404162U);
}

static uint64_t draw_huge_count(hpsk_lp *lp, int which)
{
    static const double chances[] = {4e-15, 3e-15, 1e-16, 1e-17, 1e-18};
    switch (which) {
    case 0:
        return hpsk_poisson(lp, 1e18);
    case 1:
        return hpsk_binomial(lp, UINT64_MAX, 0.3);
    case 2:
        return hpsk_zipf(lp, UINT64_MAX, 0.5);
    default:
        return hpsk_geometric(lp, chances[which - 3]);
    }
}

TESTS(a_count_too_large_for_a_double_has_even_low_bits, 8)
{
    hpsk_lp *lp = hpsk_generator_create(1, 1);
    int seen[256] = {0};
    for (int i = 0; i < DRAWS; i++)
        seen[draw_huge_count(lp, _i) % 256]++;
    hpsk_generator_destroy(lp);
    double squares = 0;
    for (int i = 0; i < LENGTH(seen); i++)
        squares += pow(seen[i] - DRAWS / 256.0, 2) / (DRAWS / 256.0);
    ck_assert_double_gt(gsl_cdf_chisq_Q(squares, 255), 0.001);
}

/* In each, the bound and the scale are further apart than the range of doubles. */
TESTS(a_scale_brings_a_draw_back_into_range, 6)
{
    const double apart = 400 * M_LN10;
    const struct {
        law law;
        double bound, share_below;
    } cases[] = {{{GAMMA, 1e-3, 1e300}, 1e-100, exp(-1e-3 * apart) / tgamma(1 + 1e-3)},
                 {{WEIBULL, 1e-3, 1e300}, 1e-100, 1 - exp(-exp(-1e-3 * apart))},
                 {{WEIBULL, 1e-3, 1e-300}, 1e100, 1 - exp(-exp(1e-3 * apart))},
                 {{PARETO, 1e-3, 1e-300}, 1e100, 1 - exp(-1e-3 * apart)},
                 {{LOMAX, 1e-3, 1e-300}, 1e100, 1 - exp(-1e-3 * apart)},
                 {{LOGNORMAL, -300 * M_LN10, apart}, 1e100, normal(1, 0, 1)}};
    hpsk_lp *lp = hpsk_generator_create(1, 1);
    int below = 0;
    for (int i = 0; i < DRAWS; i++)
        below += draw(lp, cases[_i].law) < cases[_i].bound;
    hpsk_generator_destroy(lp);
    ck_assert_double_eq_tol((double)below / DRAWS, cases[_i].share_below, 0.01);
}

TEST(each_seed_and_number_give_a_generator_its_own_stream)
{
    uint64_t first[18];
    for (uint64_t i = 0; i < LENGTH(first); i++) {
        hpsk_lp *generator = hpsk_generator_create(i / 3 % 3, i % 3);
        first[i] = hpsk_random_bits(generator);
        hpsk_generator_destroy(generator);
        for (uint64_t earlier = 0; earlier < i; earlier++)
            ck_assert_int_eq(first[i] == first[earlier], i == earlier + 9);
    }
}

TEST(a_generator_only_draws)
{
    hpsk_lp *generator = hpsk_generator_create(0, 0);
    hpsk_send(generator, (hpsk_id)1 << 63, 1, 0, NULL, 0);
    hpsk_create_lp(generator, 0, &(hpsk_message){.delay = 1});
    hpsk_printf(generator, "nothing");
    hpsk_report_count(generator, "nothing", 1);
    hpsk_retire(generator);
    ck_assert_ptr_null(hpsk_malloc(generator, 8));
    assert_contains(hpsk_generator_error(generator), "a generator only draws");
    hpsk_generator_destroy(generator);
}

static void pass_on(hpsk_lp *lp, void *state)
{
    double *sum = state;
    *sum += (double)(time_bits(draw(lp, laws[hpsk_integer(lp, LENGTH(laws))])) % 1000);
    hpsk_send(lp, hpsk_integer(lp, 32), hpsk_gamma(lp, hpsk_now(lp) < 50 ? 0.8 : -1, 1), 0, NULL,
              0);
}

static void handle(hpsk_lp *lp, void *state, const hpsk_event *e)
{
    (void)e;
    pass_on(lp, state);
}

static void finish(hpsk_lp *lp, void *state)
{
    hpsk_report_sum(lp, "sum", *(double *)state);
}

TEST(draws_roll_back_and_a_bad_one_fails_the_run)
{
    hpsk_lp_type type = {.state_size = 8, .init = pass_on, .event = handle, .finish = finish};
    hpsk_model model = {.lps = 32, .type = &type};
    hpsk_settings plain = {.sync = HPSK_SYNC_SEQUENTIAL};
    run_result expected = run_model(&model, plain, 40);
    run_result undone = run_model(&model, (hpsk_settings){.check_rollback = true}, 40);
    ck_assert_int_eq(expected.status, HPSK_OK);
    assert_same(&expected, &undone, "undone and repeated");
    run_result failed = run_model(&model, plain, 60);
    run_result parallel = run_model(&model, layout(5), 60);
    assert_same(&failed, &parallel, "a bad draw");
    assert_contains(failed.error, "hpsk_gamma needs a shape and a scale that are finite and above "
                                  "0, not -1 and 1");
}
