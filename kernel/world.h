/* What all threads of a rank know of a simulation: the model, the settings and the layout. */
#ifndef HPSK_KERNEL_WORLD_H
#define HPSK_KERNEL_WORLD_H

#include "kernel/directory.h"
#include "kernel/failure.h"
#include "kernel/links.h"
#include "kernel/memory/zone.h"
#include "kernel/near.h"
#include "kernel/trace_filter.h"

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

/* What the watchdog has learnt of a model. It alone writes this. */
typedef struct {
    atomic_bool pausing; /* no thread is to speculate; only advice, so relaxed */
    double pause_until, last_pause, longest_handler; /* in seconds */
} watch_record;

/* What each thread has, in rising order: its slices of the directory or, in a scattered world, the
 * initial LPs that it starts with. Thread t has the entries from `start[t]` up to `start[t + 1]`.
 */
typedef struct {
    uint32_t *entries;
    size_t *start;
    size_t count;
} roster;

/* Apart from the budget, the gauges, the watch and the zone, this changes only in a migration, when
 * no thread runs events. */
typedef struct world {
    hpsk_model model;
    hpsk_settings settings;
    hpsk_lp_type types[HPSK_MAX_TYPES];
    uint8_t type_flags[HPSK_MAX_TYPES]; /* a newborn LP's */
    double lookahead;         /* no event to another rank has less; nor to another thread, without
                                 `links.between` */
    double stop_delay;        /* from hpsk_stop to its effect; the same on every layout */
    double lp_lookahead;      /* no event between two LPs has less, wherever they are */
    double near_lookahead;    /* see family_lookahead */
    uint64_t home_mask;       /* see near_home_mask */
    double network_seconds;   /* the least that a round takes across the ranks; 0 for one rank */
    double speculation_reach; /* past global time; mostly infinite */
    size_t largest_note;
    bool has_conservative_type;
    unsigned rank, ranks, threads;
    uint32_t *part_of; /* each initial LP's thread kernel, if the links decided that */
    families families;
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
    watch_record watch;
    trace_filter trace;
    uint64_t committed_at_start; /* by the run that was restored */
    bool explaining;             /* every event passes the hooks that --explain needs */
    bool measuring;              /* see kernel/usage.h */
    struct lp_usage *usage;      /* then by initial LP; the simulation owns it */
    struct lp_work *work;        /* see kernel/logbook.h */
    uint64_t seed_shift;         /* 0 unless the run has branched with another seed */
} world;

/* What random streams are seeded from. */
static inline uint64_t world_seed(const world *w)
{
    return w->settings.seed ^ w->seed_shift;
}

static inline bool world_traces(const world *w)
{
    return w->trace.to > 0;
}

/* See kernel/observation.h. */
static inline bool world_is_observed(const world *w)
{
    return w->explaining || world_traces(w);
}

/* `w` is zeroed but for rank, ranks, part_of, what is to be watched, and what a checkpoint pins:
 * the zone, the stride and `scattered`. The settings have no defaults left to fill in. Whatever it
 * returns, call world_destroy. */
bool world_init(world *w, const hpsk_model *model, const hpsk_settings *settings, failure *why);
void world_destroy(world *w);

static inline unsigned initial_type(const hpsk_model *model, hpsk_id id)
{
    return model->type_of ? model->type_of(id, model->data) : 0;
}

/* Whether every event must take the path on which it is checked, measured or observed. */
static inline bool world_watches_events(const world *w)
{
    return w->settings.verify || w->settings.check_rollback || w->measuring || world_is_observed(w);
}

/* Checks a model before anything is built from it. */
bool model_validate(const hpsk_model *model, failure *why);
bool model_holds_code_addresses(const hpsk_model *model); /* in any of its types */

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

/* The LP whose place and links this one has: its home if it was born near one, or else itself. */
static inline hpsk_id world_home(const world *w, hpsk_id id)
{
    return is_near(id) && w->near_lookahead < INFINITY ? id & w->home_mask : id;
}

/* The lookahead that a send has because either LP was born near a home, as link_lookahead gives it.
 * Both LPs have routes, and the sender is on this rank. */
double world_near_lookahead(const world *w, hpsk_id from, hpsk_id to, double delay);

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
    return directory_covers(d, id) ? directory_route(d, id) : world_route_slowly(w, id);
}

#endif
