#include "thread_kernel/tuning/rates.h"

#include "thread_kernel/tuning/costs.h"

/* New memory and first images are an investment, which later periods will not pay again. */
static double cold_part(const effort *e)
{
    return MAX(e->seconds[COST_FIRST_SAVING], e->counts[COUNT_FAULTING]);
}

static double cold_seconds(const governor *g, const measurements *m)
{
    double cold = 0;
    for (unsigned i = 0; i < g->decisions.threads; i++)
        cold += cold_part(&m->efforts[i]);
    return cold;
}

/* One thread that stalls holds up all the others, however many they are. */
bool rates_are_cold(const governor *g, const measurements *m)
{
    bool stalled = false;
    for (unsigned i = 0; i < g->decisions.threads; i++)
        stalled |= cold_part(&m->efforts[i]) > 4 * NOISE * m->seconds;
    return stalled || cold_seconds(g, m) > 2 * NOISE * MAX(g->decisions.threads, 2) * m->seconds;
}

double rates_when_warm(const governor *g, const measurements *m)
{
    return ratio(m->committed,
                 MAX(m->seconds - cold_seconds(g, m) / g->decisions.threads, m->seconds / 4));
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

/* A queue tells its size only roughly, so changes of less than a window do not count. */
climate rates_climate(const governor *g)
{
    const effort *r = &g->recent;
    return (climate){rates_mean(&g->incumbent),
                     ratio(r->counts[COUNT_EVENTS] - r->counts[COUNT_UNDONE], g->recent_advance),
                     r->pending + FIRST_WINDOW};
}
