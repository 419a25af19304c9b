/* Running sums of the measurements, and the prices that follow from them. Policies only read it. */
#ifndef HPSK_THREAD_KERNEL_TUNING_COSTS_H
#define HPSK_THREAD_KERNEL_TUNING_COSTS_H

#include "thread_kernel/tuning/decisions.h"
#include "thread_kernel/tuning/measurements.h"

typedef struct {
    double load, events;    /* sums: of seconds in work that stands, and of its events */
    double mail, crossings; /* sums */
    double useful, idle;    /* means, of shares of its time */
} thread_costs;

typedef struct {
    governor_setup setup;
    unsigned threads; /* that worked in the last period */
    thread_costs *by_thread;
    effort sum; /* over all threads. In all sums, a period counts as one of PERIOD_SECONDS. */
    double rounds, safe_events, advance;
    double period_seconds; /* which is long if time steps are */
    double round_seconds;  /* of a thread, for taking part in one: a few trips of a cache line */
    double lone_event_seconds;
    bool timed_a_round, ran_alone;           /* whether those two are known */
    double image_byte_seconds, imaged_bytes; /* the second since speculation began */
    double timed_entries, entry_seconds;     /* of the last migration that was timed */
    double elapsed, seconds_left;            /* the second is a forecast */
} costs;

static inline double event_seconds(const effort *e)
{
    return ratio(e->seconds[COST_EVENTS], e->counts[COUNT_EVENTS]);
}

static inline double standing_events(const effort *e)
{
    return e->counts[COUNT_EVENTS] - e->counts[COUNT_UNDONE];
}

/* In events that were not undone. */
static inline double useful_seconds(const effort *e)
{
    return MAX(standing_events(e) * event_seconds(e), 0);
}

/* In events that were undone, and in undoing them. */
static inline double wasted_seconds(const effort *e)
{
    return e->seconds[COST_UNDOING] + e->counts[COUNT_UNDONE] * event_seconds(e);
}

static inline double load_seconds(const effort *e)
{
    return useful_seconds(e) + e->seconds[COST_SAVING] + e->seconds[COST_COMMITTING] +
           e->seconds[COST_MAIL] + e->seconds[COST_FORWARDING];
}

/* Without first images, which later periods will not pay for again. */
static inline double lasting_seconds(const effort *e)
{
    return effort_seconds(e) - e->seconds[COST_FIRST_SAVING];
}

/* A lone thread has no rounds to wait for, and never speculates. */
static inline bool is_alone(const costs *c, unsigned threads)
{
    return threads == 1 && !c->setup.other_ranks;
}

void effort_add(effort *sum, const effort *part, double kept, double weight);

/* `by_thread` is zeroed, and has room for each thread. */
costs costs_make(const governor_setup *setup, thread_costs *by_thread);
void costs_take_in(costs *c, const measurements *m, const decisions *d);
void costs_take_in_move(costs *c, double seconds, bool resized);
void costs_forget(costs *c);           /* the sums from before a change */
void costs_forget_placement(costs *c); /* each thread's useful share, once LPs have moved */

/* The share of time that the busiest thread works more than the mean. */
double costs_imbalance(const costs *c);

double costs_of_migration(const costs *c);
double costs_of_crossing(const costs *c); /* what an event costs more if it changes threads */
double costs_of_crossings_at_most(const costs *c); /* within the sum's useful seconds */
double costs_beyond_lone_thread(const costs *c);   /* likewise, if one has run */

bool costs_are_mostly_first_images(const costs *c);
bool costs_of_first_images_exceed(const costs *c, double seconds); /* those yet to be taken */

#endif
