#include "process_kernel/profile/gather.h"

#include "kernel/usage.h"

typedef struct {
    world *world;
    traffic_table *traffic; /* the first thread's, which takes in all the others */
} collection;

static const void *pack_loads(void *data, size_t *size)
{
    const world *w = ((collection *)data)->world;
    *size = w->model.lps * sizeof *w->usage;
    return w->usage;
}

static void merge_loads(unsigned rank, const void *bytes, size_t size, void *data)
{
    (void)rank;
    const lp_usage *theirs = bytes;
    for (size_t id = 0; id < size / sizeof *theirs; id++)
        lp_usage_add(&((collection *)data)->world->usage[id], &theirs[id]);
}

static const void *pack_pairs(void *data, size_t *size)
{
    traffic_table *table = ((collection *)data)->traffic;
    traffic_sort(table);
    *size = table->count * sizeof *table->entries;
    return table->entries;
}

static void merge_pairs(unsigned rank, const void *bytes, size_t size, void *data)
{
    (void)rank;
    const collection *all = data;
    const traffic_pair *theirs = bytes;
    for (size_t i = 0; i < size / sizeof *theirs; i++)
        traffic_add(all->traffic, &all->world->account, theirs[i]);
}

static void collect(hpsk_simulation *sim, collection *all)
{
    all->traffic->most = usage_most_pairs(all->world);
    for (unsigned i = 1; i < simulation_contexts(sim); i++) {
        traffic_table *table = &simulation_context(sim, i)->usage->traffic;
        traffic_sort(table);
        merge_pairs(0, table->entries, table->count * sizeof *table->entries, all);
        traffic_destroy(table, &all->world->account);
    }
    if (all->world->ranks > 1) {
        cluster_reduce(sim->cluster, pack_loads, merge_loads, all);
        cluster_reduce(sim->cluster, pack_pairs, merge_pairs, all);
    }
}

/* Over the events of the LPs whose time is known. */
static double mean_seconds(const world *w)
{
    double seconds = 0;
    double events = 0;
    for (const lp_usage *u = w->usage; u < w->usage + w->model.lps; u++)
        if (!isnan(lp_usage_seconds(u))) {
            seconds += lp_usage_seconds(u) * (double)u->events;
            events += (double)u->events;
        }
    return seconds / MAX(events, 1);
}

static bool fill(profile *p, const world *w, traffic_table *traffic)
{
    traffic_sort(traffic);
    *p = (profile){w->model.lps, calloc(w->model.lps, sizeof *p->loads),
                   calloc(traffic->count + 1, sizeof *p->pairs)};
    if (!p->loads || !p->pairs)
        return false;
    double usual = mean_seconds(w);
    for (hpsk_id id = 0; id < p->lps; id++) {
        double seconds = lp_usage_seconds(&w->usage[id]);
        p->loads[id] = (lp_load){w->usage[id].events, 1e9 * (isnan(seconds) ? usual : seconds)};
    }
    for (size_t i = 0; i < traffic->count; i++)
        if (traffic->entries[i].events > 0)
            p->pairs[p->pair_count++] = traffic->entries[i];
    return true;
}

static bool gather(hpsk_simulation *sim, const void *argument)
{
    if (simulation_contexts(sim) > 0) {
        collection all = {&sim->world, &simulation_context(sim, 0)->usage->traffic};
        collect(sim, &all);
        if (sim->world.rank == 0 && !fill(*(profile *const *)argument, all.world, all.traffic))
            failure_set(&sim->error, HPSK_FAILED, "out of memory");
    }
    return cluster_agree(sim->cluster, &sim->error);
}

hpsk_status profile_gather(hpsk_simulation *sim, profile *p)
{
    return simulation_attempt(sim, gather, &p);
}
