/* A thread's account of where its time goes, and the length of its turns. */
#ifndef HPSK_THREAD_KERNEL_TUNING_METER_H
#define HPSK_THREAD_KERNEL_TUNING_METER_H

#include "kernel/base.h"

#include <string.h>

typedef enum {
    COST_EVENTS, /* the queue and its purges, handlers, sends, and the saving of small states */
    COST_SAVING, /* images of large states */
    COST_FIRST_SAVING, /* an LP's first image, into memory that is cold or new */
    COST_UNDOING,
    COST_COMMITTING,
    COST_MAIL,       /* taking in events and rounds' results */
    COST_ROUNDS,     /* submitting and publishing: the part of a turn that touches shared lines */
    COST_FORWARDING, /* thread 0's work for the communication LPs, which no migration takes away */
    COST_MIGRATING,
    COST_IDLE,
    COST_KINDS
} cost;

typedef enum {
    COUNT_EVENTS, /* run, whatever became of them */
    COUNT_SPECULATED,
    COUNT_UNDONE,
    COUNT_ROLLBACKS,
    COUNT_CROSSINGS,    /* committed events from other threads */
    COUNT_MAILED_BYTES, /* of the payloads sent to other threads */
    COUNT_IMAGE_BYTES,  /* in both kinds of saving */
    COUNT_FULL_WINDOWS,
    COUNT_LATE,     /* events that came after their place in the queue had been sorted */
    COUNT_FAULTING, /* seconds, within the costs, in the first touch of new memory */
    COUNT_KINDS
} count_kind;

typedef struct {
    double seconds[COST_KINDS];
    double counts[COUNT_KINDS];
    double pending, state_bytes, created_lps; /* levels, where the others are sums */
} effort;

static inline double effort_seconds(const effort *e)
{
    double sum = 0;
    for (int kind = 0; kind < COST_KINDS; kind++)
        sum += e->seconds[kind];
    return sum;
}

/* Time that is no cost of the model's, and that the governor does not see. */
typedef enum {
    ASIDE_OBSERVING, /* thread 0's work for --explain */
    ASIDE_PARKED,
    ASIDE_KINDS
} aside;

/* All of a thread's time. */
typedef struct {
    double costs[COST_KINDS], aside[ASIDE_KINDS];
} timesheet;

static inline double timesheet_seconds(const timesheet *t)
{
    double sum = t->aside[ASIDE_OBSERVING] + t->aside[ASIDE_PARKED];
    for (int kind = 0; kind < COST_KINDS; kind++)
        sum += t->costs[kind];
    return sum;
}

typedef struct {
    effort effort;
    cost current;
    double since;         /* the clock when `current` began */
    size_t turn;          /* events between two looks at the channels */
    double event_seconds; /* a running mean */
    double batch_seconds; /* what publishing one batch costs: it follows a fall at once */
    double batches;       /* in a turn: a running mean */
    double aside[ASIDE_KINDS];
} meter;

/* Books the time since the last switch, and returns what it was booked as. */
static inline cost meter_switch(meter *m, cost next)
{
    double now = wall_seconds();
    cost last = m->current;
    m->effort.seconds[last] += now - m->since;
    m->since = now;
    m->current = next;
    return last;
}

/* Books the time since the last switch as no cost. */
static inline void meter_set_aside(meter *m, aside kind)
{
    double now = wall_seconds();
    m->aside[kind] += now - m->since;
    m->since = now;
}

static inline timesheet meter_timesheet(const meter *m)
{
    timesheet t;
    memcpy(t.costs, m->effort.seconds, sizeof t.costs);
    memcpy(t.aside, m->aside, sizeof t.aside);
    return t;
}

/* Adds what `m` has booked since its timesheet was `then`. */
static inline void timesheet_add(timesheet *t, const timesheet *then, const meter *m)
{
    for (int kind = 0; kind < COST_KINDS; kind++)
        t->costs[kind] += m->effort.seconds[kind] - then->costs[kind];
    for (int kind = 0; kind < ASIDE_KINDS; kind++)
        t->aside[kind] += m->aside[kind] - then->aside[kind];
}

/* Guess, lengthened once so that a turn's few misses on shared lines are lost in it, even between
 * distant cores. */
#define TURN_SECONDS 150e-6
#define LONGEST_TURN 4096    /* events. Guess */
#define FIRST_TURN_EVENTS 16 /* that are taken to fit a turn, until some are timed. Guess */
#define EVENT_MEAN_TURNS 4   /* that the mean time of an event looks back. Guess */
#define BATCH_MEAN_TURNS 4   /* likewise for the number of batches. Projected */
#define BATCH_SHARE 0.03     /* of a turn that its further batches may take. Projected */
#define BATCH_GROWTH 1.03    /* the most that a batch's cost is believed to rise. Projected */

/* A thread that writes to many others takes longer turns, until their cost is lost in the noise. */
static inline double meter_turn_seconds(const meter *m)
{
    return MAX(TURN_SECONDS, (m->batches - 1) * m->batch_seconds / BATCH_SHARE);
}

static inline void meter_count_batches(meter *m, unsigned batches, double seconds)
{
    double each = seconds / batches;
    m->batch_seconds = m->batch_seconds > 0 ? MIN(each, m->batch_seconds * BATCH_GROWTH) : each;
    m->batches += (batches - m->batches) / BATCH_MEAN_TURNS;
}

static inline meter meter_make(void)
{
    return (meter){.turn = 1, .event_seconds = TURN_SECONDS / FIRST_TURN_EVENTS};
}

/* A turn counts by its share of a full one, or the fixed cost of short ones would mislead. */
static inline void meter_count_turn(meter *m, size_t events, double seconds)
{
    m->effort.counts[COUNT_EVENTS] += (double)events;
    m->event_seconds +=
        (seconds - (double)events * m->event_seconds) / (double)m->turn / EVENT_MEAN_TURNS;
    m->turn = (size_t)MIN(meter_turn_seconds(m) / m->event_seconds + 1, LONGEST_TURN);
}

#endif
