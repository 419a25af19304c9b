/* A thread's account of where its time goes, and the length of its turns. */
#ifndef HPSK_THREAD_KERNEL_TUNING_METER_H
#define HPSK_THREAD_KERNEL_TUNING_METER_H

#include "kernel/base.h"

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
    COUNT_LATE,       /* events that came after their place in the queue had been sorted */
    COUNT_FAULTING,   /* seconds, within the costs, in the first touch of new memory */
    COUNT_REFRESHING, /* seconds, within the cost of events, in keeping LPs in the cache */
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

typedef struct {
    effort effort;
    cost current;
    double since;         /* the clock when `current` began */
    size_t turn;          /* events between two looks at the channels */
    double event_seconds; /* a running mean */
    double batch_seconds; /* what publishing one batch costs: it follows a fall at once */
    double batches;       /* in a turn: a running mean */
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

/* Long enough that a turn's few cache misses on shared lines are lost in it, even between distant
 * cores. */
#define TURN_SECONDS 150e-6
#define LONGEST_TURN 4096

/* The time between two refreshes, and the greatest share of all time that they may take. */
#define REFRESH_SECONDS 0.5e-3
#define MOST_REFRESHING 0.5

/* A share of time too small to be told from noise. */
#define NOISE 0.03

/* A thread that writes to many others takes longer turns, until their cost is lost in the noise. */
static inline double meter_turn_seconds(const meter *m)
{
    return MAX(TURN_SECONDS, (m->batches - 1) * m->batch_seconds / NOISE);
}

static inline void meter_count_batches(meter *m, unsigned batches, double seconds)
{
    double each = seconds / batches;
    m->batch_seconds = m->batch_seconds > 0 ? MIN(each, m->batch_seconds * (1 + NOISE)) : each;
    m->batches += (batches - m->batches) / 4;
}

static inline meter meter_make(void)
{
    return (meter){.turn = 1, .event_seconds = TURN_SECONDS / 16};
}

/* A turn counts by its share of a full one, or the fixed cost of short ones would mislead. */
static inline void meter_count_turn(meter *m, size_t events, double seconds)
{
    m->effort.counts[COUNT_EVENTS] += (double)events;
    m->event_seconds += (seconds - (double)events * m->event_seconds) / (double)m->turn / 4;
    m->turn = (size_t)MIN(meter_turn_seconds(m) / m->event_seconds + 1, LONGEST_TURN);
}

#endif
