#include "kernel/random.h"

#include "kernel/order.h"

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
