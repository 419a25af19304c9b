/* What one thread's events came to, by LP, by type and by source, in a world that is explaining.
 * It covers this start of the program, and nothing from before a checkpoint. */
#ifndef HPSK_KERNEL_LOGBOOK_H
#define HPSK_KERNEL_LOGBOOK_H

#include "kernel/context.h"
#include "kernel/traffic.h"

/* Of committed events. An initial LP's is written by the thread that holds the LP. */
typedef struct lp_work {
    uint64_t events;
    double seconds;
} lp_work;

typedef struct {
    lp_work work;
    uint64_t created_events; /* at its LPs that were created */
    uint64_t rolled_back;
} type_logbook;

/* A created LP takes the place of the lightest in its set, and inherits that weight, so that a busy
 * one soon stays. Its work counts from then. */
typedef struct {
    hpsk_id id;
    lp_work work;
    double weight;
    unsigned type;
} created_work;

#define CREATED_SETS 128 /* Guess: few enough to stay in the cache */
#define CREATED_WAYS 4

/* Senders whose type is not known. Receivers' types are numbered after them. */
enum { SENDER_CREATED = HPSK_MAX_TYPES, SENDER_OUTSIDE, FIRST_RECEIVER };

typedef struct logbook {
    type_logbook *types;
    uint64_t *arrivals;      /* by source, as world_sources counts them */
    traffic_table rollbacks; /* its `events` count them, from one type to another */
    uint64_t scattered;      /* events at created LPs that have no home */
    created_work created[CREATED_SETS * CREATED_WAYS];
} logbook;

/* The initial LPs that this rank may hold, for which `work` in the world has room. */
typedef struct {
    hpsk_id first;
    uint64_t count;
} held_ids;

static inline held_ids logbook_range(const world *w)
{
    return w->scattered ? (held_ids){0, w->model.lps}
                        : (held_ids){w->directory.first, w->directory.count};
}

/* Before the handler, so that the LP's entry has come by the commit. Any id will do. */
static inline void logbook_prefetch(const world *w, hpsk_id id)
{
    if (w->work && id < w->model.lps)
        __builtin_prefetch(&w->work[id - logbook_range(w).first], 1);
}

/* These do nothing unless the world is explaining. Opening fails at the memory limit. */
bool logbook_open(world *w, failure *why);
void logbook_close(world *w);
void logbook_start(context *c);
void logbook_stop(context *c);

/* An event commits, whose handler took so long. */
void logbook_commit(context *c, const lp_record *lp, const event *e, double seconds);

/* An event of the LP is about to be undone. */
void logbook_undo(context *c, const lp_record *lp);

/* A straggler or an anti-event from `sender` is about to roll the LP back. */
void logbook_blame(context *c, const lp_record *lp, hpsk_id sender);

/* A created LP's entry, or else the one that it would replace. */
created_work *logbook_place(logbook *l, hpsk_id id);

#endif
