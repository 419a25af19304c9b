/* Statistics that an LP keeps in its own state. */
#include "kernel/results/warmup.h"

#include <math.h>

/* Welford's method, which keeps its precision when the mean dwarfs the spread. */
void hpsk_tally_add(hpsk_tally *tally, double value)
{
    if (warmup_hides_observation())
        return;
    double distance = value - tally->mean;
    bool first = tally->count++ == 0;
    tally->mean += distance / (double)tally->count;
    tally->squares += distance * (value - tally->mean);
    tally->min = first ? value : MIN(tally->min, value);
    tally->max = first ? value : MAX(tally->max, value);
}

static double area_until(const hpsk_level *level, double now)
{
    return level->area + level->value * MAX(now - level->changed, 0);
}

void hpsk_level_set(hpsk_level *level, double now, double value)
{
    if (UNLIKELY(warming))
        *level = level_after_warmup(*level, now, hpsk_warmup(warming));
    level->area = area_until(level, now);
    level->changed = MAX(now, level->changed);
    level->value = value;
}

void hpsk_level_restart(hpsk_level *level, double start)
{
    *level = (hpsk_level){.value = level->value, .start = start, .changed = start};
}

double hpsk_level_mean(const hpsk_level *level, double now)
{
    hpsk_level counted = level_after_warmup(*level, now, warming ? hpsk_warmup(warming) : 0);
    if (now < counted.start)
        return NAN;
    return now > counted.start ? area_until(&counted, now) / (now - counted.start) : counted.value;
}

void hpsk_histogram_add(const hpsk_histogram *shape, uint64_t *counts, double value)
{
    if (warmup_hides_observation())
        return;
    size_t bin = value < shape->low ? 0 : shape->bins + 1;
    if (value >= shape->low && value < shape->high) {
        double place = (value - shape->low) * (double)shape->bins / (shape->high - shape->low);
        bin = MIN((size_t)place + 1, shape->bins);
    }
    counts[bin]++;
}
