#include "thread_kernel/tuning/rates.h"

#define COLD_MEAN 0.06    /* of all threads' time, which makes a period cold. Guess */
#define COLD_THREAD 0.12  /* of any one thread's time, likewise. Projected */
#define LEAST_WARM 0.25   /* of a period that is taken to have done its work. Guess */
#define LONGEST_TRIAL 12  /* periods. Guess */
#define WARMING_RISE 1.12 /* of the rate, which shows that caches are still warming. Guess */
#define WARMING_PERIODS 3 /* in which such a rise voids the earlier rates. Guess */
#define CLEAR_ERRORS 2    /* standard errors. Derived: the usual 95% */
#define COLLAPSE 0.5      /* of the rate to beat, under which one period is enough. Guess */

/* One thread that stalls holds up all the others, however many they are. */
period_rate rates_of_period(const measurements *m, unsigned threads)
{
    double mean = 0;
    double most = 0;
    for (const effort *e = m->efforts; e < m->efforts + threads; e++) {
        double cold = MAX(e->seconds[COST_FIRST_SAVING], e->counts[COUNT_FAULTING]) / m->seconds;
        mean += cold / threads;
        most = MAX(most, cold);
    }
    return (period_rate){ratio(m->committed, m->seconds * MAX(1 - mean, LEAST_WARM)),
                         most > COLD_THREAD || (threads > 1 && mean > COLD_MEAN)};
}

void rates_add(rate_series *s, double rate, double kept)
{
    *s =
        (rate_series){kept * s->periods + 1, kept * s->sum + rate, kept * s->squares + rate * rate};
}

double rates_mean(const rate_series *s)
{
    return ratio(s->sum, s->periods);
}

double rates_uncertainty(const rate_series *s)
{
    double variance = ratio(s->squares, s->periods) - rates_mean(s) * rates_mean(s);
    return MAX(variance, 0) / MAX(s->periods - 1, 1);
}

/* A few periods may agree by chance, so they are taken to vary at least as the incumbent's do. */
static bool differs_clearly(const challenger *c, const rate_series *incumbent, double to_beat)
{
    double lead = rates_mean(&c->rates) - to_beat;
    double share = ratio(rates_mean(&c->rates), to_beat);
    double theirs = rates_uncertainty(incumbent);
    double borrowed = theirs * incumbent->periods / c->rates.periods * share * share;
    double variance = MAX(rates_uncertainty(&c->rates), borrowed) + theirs;
    return lead * lead > CLEAR_ERRORS * CLEAR_ERRORS * variance &&
           (c->periods > 1 || share < COLLAPSE);
}

bool rates_suffice(challenger *c, double rate, double last_rate, const rate_series *incumbent,
                   double to_beat)
{
    bool warming = rate > MAX(rates_mean(&c->rates), last_rate) * WARMING_RISE;
    c->periods++;
    rates_add(&c->rates, rate, warming && c->periods <= WARMING_PERIODS ? 0 : 1);
    bool may_catch_up = warming && rates_mean(&c->rates) <= to_beat;
    return c->periods >= LONGEST_TRIAL || (differs_clearly(c, incumbent, to_beat) && !may_catch_up);
}
