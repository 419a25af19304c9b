/* What all threads of a rank know of a simulation: the model, the settings and the layout. */
#ifndef HPSK_KERNEL_WORLD_H
#define HPSK_KERNEL_WORLD_H

#include "kernel/directory.h"
#include "kernel/failure.h"
#include "kernel/links.h"
#include "kernel/memory/zone.h"

/* Routes are thread numbers, or one of these. */
#define ROUTE_OTHER_RANK 0xffffU
#define ROUTE_NOWHERE 0xfffeU

/* Between the run and whoever watches it. All relaxed: none of them hands over other data. */
typedef struct {
    _Alignas(CACHE_LINE) atomic_uint_least64_t time, committed, rolled_back; /* by thread 0 */
    atomic_bool interrupt;                                                   /* by anyone */
} gauges;

static inline void gauges_show(gauges *g, double time, uint64_t committed, uint64_t rolled_back)
{
    atomic_store_explicit(&g->time, time_bits(time), memory_order_relaxed);
    atomic_store_explicit(&g->committed, committed, memory_order_relaxed);
    atomic_store_explicit(&g->rolled_back, rolled_back, memory_order_relaxed);
}

/* What each thread has, in rising order: its groups of the directory or, in a scattered world, the
 * initial LPs that it starts with. Thread t has the entries from `start[t]` up to `start[t + 1]`.
 */
typedef struct {
    uint32_t *entries;
    size_t *start;
    size_t count;
} roster;

/* Apart from the budget, the gauges and the zone, this changes only in a migration, when no thread
 * runs events. */
typedef struct world {
    hpsk_model model;
    hpsk_settings settings;
    hpsk_lp_type types[HPSK_MAX_TYPES];
    uint8_t type_flags[HPSK_MAX_TYPES]; /* a newborn LP's */
    double lookahead;  /* no event to another rank has less; nor to another thread, without
                          `links.between` */
    double stop_delay; /* from hpsk_stop to its effect; the same on every layout */
    size_t largest_note;
    unsigned rank, ranks, threads;
    uint32_t *part_of; /* each initial LP's thread kernel, if the links decided that */
    link_table links;
    bool recording; /* for a history: events to other LPs join the output, and reports are kept by
                       LP */
    bool scattered; /* a map spreads the initial LPs over several ranks, or did when they were saved
                     */
    directory directory;
    roster roster;
    uint64_t layout; /* a hash of which rank holds each LP */
    zone zone;
    memory_account account; /* of the thread that creates and destroys the simulation */
    memory_budget budget;
    gauges gauges;
    hpsk_lp_type given_types[HPSK_MAX_TYPES]; /* the model's, if `types` stand before them */
    atomic_bool spoilt;                       /* an LP cannot be rolled back; any thread, relaxed */
} world;

/* `w` is zeroed but for rank, ranks, part_of, and what a checkpoint pins: the zone, the stride and
 * `scattered`. The settings have no defaults left to fill in. Whatever it returns, call
 * world_destroy. */
bool world_init(world *w, const hpsk_model *model, const hpsk_settings *settings, failure *why);
void world_destroy(world *w);

/* Checks a model before anything is built from it. */
bool model_validate(const hpsk_model *model, failure *why);

/* LPs outside the directory fall into further groups, this many for each thread. */
#define LOOSE_GROUPS 64

static inline size_t world_groups(const world *w)
{
    return w->directory.groups + (size_t)LOOSE_GROUPS * w->threads;
}

/* Call this when groups have changed their owners. */
void world_regroup(world *w);

/* Whether this rank may hold an LP with an id from `first` to `last`. */
bool world_may_hold(const world *w, hpsk_id first, hpsk_id last);

/* The group of one of this rank's LPs. */
size_t world_group(const world *w, hpsk_id id);

/* See link_table. */
static inline size_t world_sources(const world *w)
{
    return (size_t)w->threads + w->ranks;
}

/* The rank that holds an LP, which must be an initial or a created one. */
unsigned world_rank_of(const world *w, hpsk_id id);

/* The route to an LP that the directory does not cover. */
unsigned world_route_slowly(const world *w, hpsk_id id);

static inline unsigned world_route(const world *w, hpsk_id id)
{
    const directory *d = &w->directory;
    return directory_covers(d, id) ? d->owner[directory_group(d, id)] : world_route_slowly(w, id);
}

#endif
