/* Distributions of whole numbers. A bad draw gives a value with which the failed handler can go on.
 */
#include "kernel/context.h"
#include "kernel/draws/continuous.h"

#define SMALL_MEAN 24 /* up to which counting one by one is quicker than splitting */
#define LARGEST_POISSON_MEAN 1e18

/* Under this chance, a count of trials may have more bits than a double. Its low ones are then as
 * good as uniform, and are drawn apart. */
#define TINY_CHANCE 0x1p-48
#define LOW_BITS (((uint64_t)1 << 20) - 1)

static bool is_chance(hpsk_lp *lp, const char *call, double chance)
{
    if (chance >= 0 && chance <= 1)
        return true;
    context_fail(lp, "%s needs a chance from 0 to 1, not %.17g", call, chance);
    return false;
}

/* A fair coin after a failure lets a loop end, whichever side it waits for. */
bool hpsk_bernoulli(hpsk_lp *lp, double chance)
{
    return hpsk_uniform(lp) < (is_chance(lp, "hpsk_bernoulli", chance) ? chance : 0.5);
}

/* -log(1 - chance), corrected for the rounding of the difference. */
static double hazard(double chance)
{
    double miss = 1 - chance;
    return miss == 1 ? chance : miss == 0 ? INFINITY : portable_log(miss) * (chance / (miss - 1));
}

static uint64_t failures_before_success(hpsk_lp *lp, double rate)
{
    double failures = hpsk_exponential(lp, 1) / rate;
    return failures < 0x1p64 ? (uint64_t)failures : UINT64_MAX;
}

uint64_t hpsk_geometric(hpsk_lp *lp, double chance)
{
    if (!(chance > 0 && chance <= 1)) {
        context_fail(lp, "hpsk_geometric needs a chance above 0 and up to 1, not %.17g", chance);
        return 1;
    }
    uint64_t failures = failures_before_success(lp, hazard(chance));
    if (chance < TINY_CHANCE && failures < UINT64_MAX)
        failures ^= hpsk_random_bits(lp) & LOW_BITS;
    return failures + (failures < UINT64_MAX);
}

static uint64_t count_successes(hpsk_lp *lp, uint64_t trials, double chance)
{
    double rate = hazard(chance);
    for (uint64_t successes = 0;; successes++) {
        uint64_t failures = failures_before_success(lp, rate);
        if (failures >= trials)
            return successes;
        trials -= failures + 1;
    }
}

/* Each trial is a uniform number, and succeeds if that is below the chance. The one whose rank is
 * the mean has a beta distribution, and settles all those on one side of it. The rest have about
 * the square root of the mean, so a few steps do for any number of trials (Devroye, 1986, X.4). */
static uint64_t binomial(hpsk_lp *lp, uint64_t trials, double chance)
{
    if (chance > 0.5)
        return trials - binomial(lp, trials, 1 - chance);
    double mean = (double)trials * chance;
    if (mean <= SMALL_MEAN)
        return mean > 0 ? count_successes(lp, trials, chance) : 0;
    uint64_t rank = (uint64_t)mean;
    double pivot = hpsk_beta(lp, (double)rank, (double)(trials - rank + 1));
    return pivot < chance ? rank + binomial(lp, trials - rank, (chance - pivot) / (1 - pivot))
                          : binomial(lp, rank - 1, chance / pivot);
}

uint64_t hpsk_binomial(hpsk_lp *lp, uint64_t trials, double chance)
{
    return is_chance(lp, "hpsk_binomial", chance) ? binomial(lp, trials, chance) : 0;
}

/* Counts arrivals at a rate of 1 until time `mean`. A gamma draw leaps over many at once, and if it
 * lands too late, those before it are spread evenly. */
uint64_t hpsk_poisson(hpsk_lp *lp, double mean)
{
    if (!(mean >= 0 && mean <= LARGEST_POISSON_MEAN)) {
        context_fail(lp, "hpsk_poisson needs a mean from 0 to %g, not %.15g", LARGEST_POISSON_MEAN,
                     mean);
        return 0;
    }
    uint64_t arrivals = 0;
    while (mean > SMALL_MEAN) {
        uint64_t leap = (uint64_t)mean;
        double time = standard_gamma(lp, (double)leap);
        if (time >= mean)
            return arrivals + binomial(lp, leap - 1, mean / time);
        arrivals += leap;
        mean -= time;
    }
    while ((mean -= hpsk_exponential(lp, 1)) > 0)
        arrivals++;
    return arrivals;
}

/* A number k below `count`, in proportion to exp(-decay * k). Most tries succeed. */
static unsigned decaying_index(hpsk_lp *lp, unsigned count, double decay)
{
    for (;;) {
        double x = hpsk_exponential(lp, 1);
        if (decay * count < 1) {
            unsigned k = (unsigned)hpsk_integer(lp, count);
            if (x >= decay * k)
                return k;
        } else if (x / decay < count) {
            return (unsigned)(x / decay);
        }
    }
}

/* Rejection under a staircase with one step for each power of two. The steps' areas form a
 * geometric series, and the rank is drawn as an integer, so no count is too large. */
uint64_t hpsk_zipf(hpsk_lp *lp, uint64_t count, double exponent)
{
    if (!(count > 0 && exponent >= 0 && exponent < INFINITY)) {
        context_fail(lp,
                     "hpsk_zipf needs a count above 0 and a finite exponent of 0 or more, not "
                     "%.15g and %.15g",
                     (double)count, exponent);
        return 1;
    }
    unsigned steps = highest_bit(count) + 1;
    for (;;) {
        unsigned step = decaying_index(lp, steps, fabs(exponent - 1) * M_LN2);
        uint64_t first = (uint64_t)1 << (exponent < 1 ? steps - 1 - step : step);
        uint64_t rank = first + (hpsk_random_bits(lp) & (first - 1));
        if (rank <= count &&
            hpsk_exponential(lp, 1) >= exponent * portable_log((double)rank / (double)first))
            return rank;
    }
}
