#include "thread_kernel/tuning/resizing.h"

#include "hpsk.h"

#include <string.h>

#define FLOOR_SHARE 0.03 /* of the load, spread over all groups. Projected */
#define HOMES_SLACK 0.12 /* by which the homes may be less even and still be kept. Projected */

/* No group is ever without weight. */
static void add_floor(group_loads *l, double total)
{
    float least = (float)(total > 0 ? FLOOR_SHARE * total / (double)l->groups : 1);
    for (size_t group = 0; group < l->groups; group++)
        l->weights[group] += least;
}

void resizing_take_survey(group_loads *l, const survey_result *s)
{
    double total = 0;
    memset(l->weights, 0, l->groups * sizeof *l->weights);
    for (const event_sample *e = s->samples; e < s->samples + s->sample_count; e++) {
        l->weights[e->to] += e->work;
        total += e->work;
    }
    add_floor(l, total);
}

void resizing_take_loads(group_loads *l, const uint16_t *owner, const double *loads,
                         unsigned threads)
{
    double sums[HPSK_MAX_THREADS] = {0};
    double total = 0;
    for (unsigned thread = 0; thread < threads; thread++)
        total += loads[thread];
    if (l->weights[0] == 0)
        add_floor(l, 0);
    if (total <= 0)
        return;
    for (size_t group = 0; group < l->groups; group++)
        sums[owner[group]] += l->weights[group];
    for (size_t group = 0; group < l->groups; group++)
        l->weights[group] *= (float)(loads[owner[group]] / total / sums[owner[group]]);
    add_floor(l, 1);
}

static double heaviest_part(const group_loads *l, const uint16_t *owner)
{
    double parts[HPSK_MAX_THREADS] = {0};
    double heaviest = 0;
    for (size_t group = 0; group < l->groups; group++) {
        parts[owner[group]] += l->weights[group];
        heaviest = MAX(heaviest, parts[owner[group]]);
    }
    return heaviest;
}

void resizing_prefer(const group_loads *l, const uint16_t *homes, uint16_t *proposed)
{
    if (heaviest_part(l, homes) * (1 - HOMES_SLACK) <= heaviest_part(l, proposed))
        memcpy(proposed, homes, l->groups * sizeof *proposed);
}

void resizing_propose(const group_loads *l, const uint16_t *homes, unsigned threads,
                      uint16_t *proposed)
{
    double places[HPSK_MAX_THREADS + 1] = {0}; /* the weight before each home's next group */
    for (size_t group = 0; group < l->groups; group++)
        places[homes[group] + 1] += l->weights[group];
    for (unsigned home = 0; home < HPSK_MAX_THREADS; home++)
        places[home + 1] += places[home];
    for (size_t group = 0; group < l->groups; group++) {
        double middle = places[homes[group]] + l->weights[group] / 2;
        places[homes[group]] += l->weights[group];
        proposed[group] =
            (uint16_t)MIN((unsigned)(threads * middle / places[HPSK_MAX_THREADS]), threads - 1);
    }
}
