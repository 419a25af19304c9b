#include "kernel/random.h"

#include "kernel/context.h"

/* Where the tail starts for 256 layers, and the density there. */
#define TAIL_START 7.69711747013104972
#define TAIL_DENSITY 4.5413435384149677e-4

double portable_log(double x)
{
    const uint64_t root_half = 0x3fe6a09e667f3bcdU;
    int64_t exponent = (int64_t)(time_bits(x) - root_half) >> 52;
    double near_one = time_from_bits(time_bits(x) - ((uint64_t)exponent << 52));
    /* log m = 2 atanh((m - 1) / (m + 1)), whose series is exact to 2^-53 in eleven terms here. */
    static const double coefficients[] = {1.0 / 21, 1.0 / 19, 1.0 / 17, 1.0 / 15,
                                          1.0 / 13, 1.0 / 11, 1.0 / 9,  1.0 / 7,
                                          1.0 / 5,  1.0 / 3,  1.0};
    double ratio = (near_one - 1) / (near_one + 1);
    double series = 0;
    for (size_t i = 0; i < COUNT_OF(coefficients); i++)
        series = series * (ratio * ratio) + coefficients[i];
    return (double)exponent * M_LN2 + 2 * ratio * series;
}

void ziggurat_build(ziggurat *table)
{
    double area = (TAIL_START + 1) * TAIL_DENSITY;
    table->width[0] = TAIL_START + 1;
    table->height[0] = 0;
    table->width[1] = TAIL_START;
    table->height[1] = TAIL_DENSITY;
    for (int layer = 2; layer < ZIGGURAT_LAYERS; layer++) {
        table->height[layer] = table->height[layer - 1] + area / table->width[layer - 1];
        table->width[layer] = -portable_log(table->height[layer]);
    }
    table->width[ZIGGURAT_LAYERS] = 0;
    table->height[ZIGGURAT_LAYERS] = 1;
}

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
    if (UNLIKELY((uint64_t)product < bound))
        while ((uint64_t)product < -bound % bound)
            product = (uint128)random_next(&lp->core->random) * bound;
    return (uint64_t)(product >> 64);
}

/* The draw fell outside its layer's core: in the tail, or in the wedge that the curve cuts. */
static NEVER_INLINE double exponential_at_edge(hpsk_lp *lp, size_t layer, double x)
{
    if (layer == 0)
        return TAIL_START + hpsk_exponential(lp, 1);
    const double *height = lp->ziggurat.height;
    double y = height[layer] + hpsk_uniform(lp) * (height[layer + 1] - height[layer]);
    return portable_log(y) < -x ? x : hpsk_exponential(lp, 1);
}

double hpsk_exponential(hpsk_lp *lp, double mean)
{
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
    for (;;) {
        double x = 2 * hpsk_uniform(lp) - 1;
        double y = 2 * hpsk_uniform(lp) - 1;
        double square = x * x + y * y;
        if (square > 0 && square < 1)
            return mean + deviation * x * sqrt(-2 * portable_log(square) / square);
    }
}
