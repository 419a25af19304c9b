#include "cli/study/scenario.h"

#include "cli/summary.h"

static uint64_t finished_seeds(const harvest *h, uint64_t first_run)
{
    uint64_t count = 0;
    while (count < h->sweep->seeds && h->records[first_run + count])
        count++;
    return count;
}

/* The two may start at different seeds, if --seed is swept. */
static void compare_with_first(scenario *c, const harvest *h)
{
    uint64_t its_seed = sweep_seed(h->sweep, 0);
    uint64_t my_seed = sweep_seed(h->sweep, c->first_run);
    uint64_t its_start = MAX(its_seed, my_seed) - its_seed;
    uint64_t my_start = MAX(its_seed, my_seed) - my_seed;
    uint64_t its_count = finished_seeds(h, 0);
    if (its_start >= its_count || my_start >= c->results.count)
        return;
    uint64_t pairs = MIN(its_count - its_start, c->results.count - my_start);
    if (!means_of_differences(&c->difference, h->records + c->first_run + my_start,
                              h->records + its_start, pairs))
        c->difference.count = 0;
}

void scenario_make(scenario *c, const harvest *h, uint64_t number)
{
    *c = (scenario){.first_run = number * h->sweep->seeds,
                    .speeds = {{"run_seconds"}, {"events_per_second"}}};
    harvest_gather(h, c->first_run, h->sweep->seeds, false, &c->results, &(failure){0});
    if (number > 0)
        compare_with_first(c, h);
    for (uint64_t i = 0; i < c->results.count; i++) {
        const hpsk_summary *run = &h->records[c->first_run + i]->summary;
        figure_add(&c->speeds[0], run->run_seconds);
        figure_add(&c->speeds[1], events_per_second(run));
    }
    figures_estimate(c->speeds, COUNT_OF(c->speeds), c->results.count);
}

void scenario_free(scenario *c)
{
    means_free(&c->results);
    means_free(&c->difference);
}
