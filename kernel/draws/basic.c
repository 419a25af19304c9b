/* Draws from the running LP's random stream. */
#include "kernel/context.h"
#include "kernel/draws/bad_draws.h"

uint64_t hpsk_random_bits(hpsk_lp *lp)
{
    return random_next(&lp->core->random);
}

double hpsk_uniform(hpsk_lp *lp)
{
    return unit_interval(random_next(&lp->core->random));
}

/* Lemire's method: multiply, and draw again in the rare case that would bias the result. */
uint64_t hpsk_integer(hpsk_lp *lp, uint64_t bound)
{
    uint128 product = (uint128)random_next(&lp->core->random) * bound;
    if (UNLIKELY((uint64_t)product <= bound - 1)) { /* which a bound of 0 always is */
        if (bound == 0)
            bad_draw_note(lp, LENIENT_INTEGER, 0, 0);
        while (bound > 0 && (uint64_t)product < -bound % bound)
            product = (uint128)random_next(&lp->core->random) * bound;
    }
    return (uint64_t)(product >> 64);
}

/* Far more than rounding can move a height, so a bound that holds by this much is never wrong. */
#define SURE 1e-9

/* Whether a point of a layer's wedge lies under the curve. That runs below the wedge's chord and
 * above the tangents at its ends, so few points need the logarithm. */
static bool is_under_curve(const ziggurat *z, size_t layer, double x, double y)
{
    double to_right = z->width[layer] - x;
    double from_left = x - z->width[layer + 1];
    double low = z->height[layer];
    double high = z->height[layer + 1];
    if (y + SURE < MAX(low * (1 + to_right), high * (1 - from_left)))
        return true;
    if ((y - SURE) * (from_left + to_right) > low * from_left + high * to_right)
        return false;
    return portable_log(y) < -x;
}

/* The draw fell outside its layer's core: in the tail, or in the wedge that the curve cuts. */
static NEVER_INLINE double exponential_at_edge(hpsk_lp *lp, size_t layer, double x)
{
    if (layer == 0)
        return TAIL_START + hpsk_exponential(lp, 1);
    const double *height = lp->ziggurat.height;
    double y = height[layer] + hpsk_uniform(lp) * (height[layer + 1] - height[layer]);
    return is_under_curve(&lp->ziggurat, layer, x, y) ? x : hpsk_exponential(lp, 1);
}

double hpsk_exponential(hpsk_lp *lp, double mean)
{
    if (UNLIKELY(lp->bad_draws) && !(mean >= 0 && mean < INFINITY))
        bad_draw_note(lp, LENIENT_EXPONENTIAL, mean, 0);
    uint64_t bits = random_next(&lp->core->random);
    size_t layer = bits % ZIGGURAT_LAYERS;
    double x = unit_interval(bits) * lp->ziggurat.width[layer];
    if (UNLIKELY(x >= lp->ziggurat.width[layer + 1]))
        x = exponential_at_edge(lp, layer, x);
    return mean * x;
}

/* Marsaglia's polar method. */
double hpsk_normal(hpsk_lp *lp, double mean, double deviation)
{
    if (UNLIKELY(lp->bad_draws) && !(isfinite(mean) && deviation >= 0 && deviation < INFINITY))
        bad_draw_note(lp, LENIENT_NORMAL, mean, deviation);
    for (;;) {
        double x = 2 * hpsk_uniform(lp) - 1;
        double y = 2 * hpsk_uniform(lp) - 1;
        double square = x * x + y * y;
        if (square > 0 && square < 1)
            return mean + deviation * x * sqrt(-2 * portable_log(square) / square);
    }
}
