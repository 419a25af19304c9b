/* Distributions of real numbers. A bad draw gives 0, with which the failed handler can go on. */
#include "kernel/draws/continuous.h"

#include "kernel/context.h"

static bool both_positive(hpsk_lp *lp, const char *call, const char *parameters, double a, double b)
{
    if (a > 0 && a < INFINITY && b > 0 && b < INFINITY)
        return true;
    context_fail(lp, "%s needs %s that are finite and above 0, not %.15g and %.15g", call,
                 parameters, a, b);
    return false;
}

/* Whether a factor has left the range of doubles, or kept under 30 of its bits, although its
 * product with the scale may lie well within. Such a draw goes by way of logarithms. */
static bool is_lost(double factor, double scale)
{
    return (factor < 0x1p-1044 && scale > 0x1p22) || (factor == INFINITY && scale < 1);
}

static double scaled_exp(double scale, double logarithm)
{
    return hpsk_exp(hpsk_log(scale) + logarithm);
}

/* Marsaglia and Tsang's method (2000): the cube of a normal draw, seldom rejected. */
double standard_gamma(hpsk_lp *lp, double shape)
{
    double centre = shape - 1.0 / 3;
    double spread = 1 / (3 * sqrt(centre));
    for (;;) {
        double x = hpsk_normal(lp, 0, 1);
        double root = 1 + spread * x;
        if (root <= 0)
            continue;
        double cube = root * root * root;
        double u = 1 - hpsk_uniform(lp);
        if (u < 1 - 0.0331 * (x * x) * (x * x) ||
            portable_log(u) < x * x / 2 + centre * (1 - cube + portable_log(cube)))
            return centre * cube;
    }
}

/* A draw is `body` * exp(-`decay` / shape). Under a shape of 1 that can underflow, so the parts
 * stay apart. */
typedef struct {
    double body, decay;
} gamma_parts;

static gamma_parts draw_gamma_parts(hpsk_lp *lp, double shape)
{
    double body = standard_gamma(lp, shape < 1 ? shape + 1 : shape);
    return (gamma_parts){body, shape < 1 ? hpsk_exponential(lp, 1) : 0};
}

double hpsk_gamma(hpsk_lp *lp, double shape, double scale)
{
    if (!both_positive(lp, "hpsk_gamma", "a shape and a scale", shape, scale))
        return 0;
    gamma_parts x = draw_gamma_parts(lp, shape);
    double factor = shape < 1 ? x.body * hpsk_exp(-x.decay / shape) : x.body;
    return is_lost(factor, scale) ? scaled_exp(scale, hpsk_log(x.body) - x.decay / shape)
                                  : scale * factor;
}

/* X / (X + Y) for two gamma draws, by way of their ratio. */
double hpsk_beta(hpsk_lp *lp, double a, double b)
{
    if (!both_positive(lp, "hpsk_beta", "two shapes", a, b))
        return 0;
    gamma_parts x = draw_gamma_parts(lp, a);
    gamma_parts y = draw_gamma_parts(lp, b);
    double least = MIN(a, b);
    if (least >= 1)
        return x.body < y.body ? x.body / y.body / (1 + x.body / y.body)
                               : 1 - y.body / x.body / (1 + y.body / x.body);
    double log_odds = hpsk_log(x.body) - hpsk_log(y.body) +
                      (y.decay * (least / b) - x.decay * (least / a)) / least;
    double odds = hpsk_exp(-fabs(log_odds));
    return log_odds < 0 ? odds / (1 + odds) : 1 - odds / (1 + odds);
}

double hpsk_weibull(hpsk_lp *lp, double shape, double scale)
{
    if (!both_positive(lp, "hpsk_weibull", "a shape and a scale", shape, scale))
        return 0;
    double x = hpsk_exponential(lp, 1);
    double factor = hpsk_pow(x, 1 / shape);
    return is_lost(factor, scale) ? scaled_exp(scale, hpsk_log(x) / shape) : scale * factor;
}

double hpsk_pareto(hpsk_lp *lp, double shape, double minimum)
{
    if (!both_positive(lp, "hpsk_pareto", "a shape and a minimum", shape, minimum))
        return 0;
    double logarithm = hpsk_exponential(lp, 1) / shape;
    double factor = hpsk_exp(logarithm);
    return is_lost(factor, minimum) ? scaled_exp(minimum, logarithm) : minimum * factor;
}

/* e^x - 1 for x >= 0. Dividing by the logarithm cancels the rounding of e^x near 1 (Kahan). */
static double exp_less_one(double x)
{
    double power = hpsk_exp(x);
    return power == 1 ? x : power > 2 ? power - 1 : (power - 1) * x / hpsk_log(power);
}

/* u^-exponent - 1. Square roots give whole quarters far sooner than a logarithm does. */
static double inverse_power_less_one(double u, double exponent)
{
    if (exponent == 0.25)
        return 1 / sqrt(sqrt(u)) - 1;
    if (exponent == 0.5)
        return 1 / sqrt(u) - 1;
    if (exponent == 0.75)
        return 1 / sqrt(u * sqrt(u)) - 1;
    return u == 1 ? 0 : exp_less_one(-hpsk_log(u) * exponent);
}

double hpsk_lomax(hpsk_lp *lp, double shape, double scale)
{
    if (!(shape > 0 && shape < INFINITY && scale >= 0 && scale < INFINITY)) {
        context_fail(lp,
                     "hpsk_lomax needs a finite shape above 0 and a finite scale of 0 or more, not "
                     "%.15g and %.15g",
                     shape, scale);
        return 0;
    }
    double u = 1 - hpsk_uniform(lp);
    double factor = scale > 0 ? inverse_power_less_one(u, 1 / shape) : 0;
    if (factor == INFINITY && scale < 1)
        return scaled_exp(scale, -hpsk_log(u) / shape);
    return scale > 0 ? scale * factor : 0;
}

double hpsk_lognormal(hpsk_lp *lp, double log_mean, double log_deviation)
{
    if (!(isfinite(log_mean) && log_deviation >= 0 && log_deviation < INFINITY)) {
        context_fail(lp,
                     "hpsk_lognormal needs a finite mean and a finite deviation of 0 or more, not "
                     "%.15g and %.15g",
                     log_mean, log_deviation);
        return 0;
    }
    return hpsk_exp(hpsk_normal(lp, log_mean, log_deviation));
}

double hpsk_triangular(hpsk_lp *lp, double low, double mode, double high)
{
    double width = high - low;
    if (!(low <= mode && mode <= high && width < INFINITY)) {
        context_fail(lp,
                     "hpsk_triangular needs a finite range with low <= mode <= high, not %.15g, "
                     "%.15g and %.15g",
                     low, mode, high);
        return 0;
    }
    double u = hpsk_uniform(lp);
    double rising = width > 0 ? (mode - low) / width : 0;
    double x =
        u < rising ? low + width * sqrt(u * rising) : high - width * sqrt((1 - u) * (1 - rising));
    return MAX(low, MIN(x, high));
}
