#include "random_draws.h"

#include <math.h>
#include <stdlib.h>

#define WEIGHTS 37

static hpsk_weights *table; /* all LPs of all models share it */

__attribute__((constructor)) static void make_table(void)
{
    double weights[WEIGHTS];
    hpsk_lp *dice = hpsk_generator_create(1, 2);
    if (!dice)
        abort();
    for (int i = 0; i < WEIGHTS; i++)
        weights[i] = i % 5 == 0 ? 0 : hpsk_pareto(dice, 1, 1);
    hpsk_generator_destroy(dice);
    if (hpsk_weights_create(weights, WEIGHTS, &table))
        abort();
}

__attribute__((destructor)) static void destroy_table(void)
{
    hpsk_weights_destroy(table);
}

double draw_any(hpsk_lp *lp, uint64_t choice)
{
    double chance = (double)(1 + (choice >> 8 & 63)) / 64;
    double size = ldexp(chance, (int)(choice >> 16 & 15)); /* from 1/64 to 32,768 */
    switch (choice % 13) {
    case 0:
        return hpsk_bernoulli(lp, chance);
    case 1:
        return (double)hpsk_geometric(lp, chance);
    case 2:
        return (double)hpsk_poisson(lp, size);
    case 3:
        return (double)hpsk_binomial(lp, (uint64_t)size, chance);
    case 4:
        return (double)hpsk_zipf(lp, 1 + (uint64_t)size, 2 * chance);
    case 5:
        return hpsk_gamma(lp, 3 * chance, size);
    case 6:
        return hpsk_beta(lp, 3 * chance, size);
    case 7:
        return hpsk_weibull(lp, 3 * chance, size);
    case 8:
        return hpsk_pareto(lp, 1 + chance, size);
    case 9:
        return hpsk_lognormal(lp, -chance, 4 * chance);
    case 10:
        return hpsk_triangular(lp, -size, chance, 1 + size);
    case 11:
        return hpsk_pow(size, hpsk_log(hpsk_exp(hpsk_uniform(lp))));
    default:
        return (double)hpsk_weighted(lp, table);
    }
}

void draw_badly(hpsk_lp *lp, uint64_t choice)
{
    if (choice % 4 == 0)
        hpsk_gamma(lp, -1, 1);
    else if (choice % 4 == 1)
        hpsk_poisson(lp, NAN);
    else if (choice % 4 == 2)
        hpsk_binomial(lp, 9, 2);
    else
        hpsk_weighted(lp, NULL);
}
