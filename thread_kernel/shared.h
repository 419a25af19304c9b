/* All that the thread kernels of one rank share: their mailboxes and the EETS round. */
#ifndef HPSK_THREAD_KERNEL_SHARED_H
#define HPSK_THREAD_KERNEL_SHARED_H

#include "kernel/world.h"
#include "thread_kernel/mail/channel.h"
#include "thread_kernel/mail/doorbell.h"
#include "thread_kernel/roll_call.h"
#include "thread_kernel/tuning/meter.h"

#include <pthread.h>

enum submission_flags {
    ROUND_INTERRUPT = 1, /* somebody wants the run to end early */
    ROUND_HALTED = 2,    /* threads have stood still since the last round, to agree where */
    ROUND_CLOSING = 4,   /* the run's last round: nothing is speculative any more */
    ROUND_FAILED = 8,    /* the limit is that of a failure */
    ROUND_SPECULATE = 16 /* the governor wants unsafe events run */
};

/* What a thread submits to a round, and what the round makes of them all. */
typedef struct {
    stamp earliest;   /* of all events and anti-events that are pending or on their way: the GVT */
    stamp limit;      /* where the run ends */
    stamp in_transit; /* of those on their way */
    uint16_t flags;
    uint16_t threads;     /* that the governor wants at work in each rank */
    uint32_t safe_events; /* below the last horizon, in the thread with the most */
    double latest_time;   /* of a committed event */
    uint64_t committed, rolled_back;
} submission;

#define NO_SUBMISSION ((submission){STAMP_NEVER, STAMP_NEVER, STAMP_NEVER})

void submission_merge(submission *into, const submission *other);

typedef struct {
    submission all;
    stamp ceiling; /* the earliest event that a communication LP holds back */
} round_result;

static inline void round_result_merge(round_result *into, const round_result *other)
{
    submission_merge(&into->all, &other->all);
    into->ceiling = stamp_min(into->ceiling, other->ceiling);
}

typedef struct {
    _Alignas(CACHE_LINE) submission submitted; /* by this thread, before the roll call */

    /* Written with the submission, by the round's parity. Thread 0 reads a round's before it
     * submits to the next. */
    _Alignas(CACHE_LINE) effort efforts[2];

    /* This thread's allowance, by thread 0. Only advice, so relaxed. */
    _Alignas(CACHE_LINE) atomic_size_t window;
    _Atomic double interval_factor, undoing_ratio;
    atomic_uint survey_stride;

    /* By this thread when it submits; relaxed. */
    _Alignas(CACHE_LINE) atomic_uint_least64_t local_time; /* in time_bits */
    _Alignas(CACHE_LINE) atomic_int cpu;                   /* stored only if it has changed */

    channel **from;               /* by sender, who sets its entry before it first rings */
    struct thread_kernel *kernel; /* for a migration, and for thread 0 while this one is parked */
    const struct survey_state *survey; /* thread 0 reads it in a migration */
    bool gives;                        /* LPs away in this migration; thread 0 sets it */
} mailbox;

/* See migration.h. */
typedef struct {
    /* Thread 0 sets it before it submits to that round, so the round's result hands it over. */
    atomic_uint_least64_t after_round;
    atomic_uint arrived, passed;     /* by all; see barrier in migration.c */
    stamp gvt, horizon, limit;       /* by thread 0, between two barriers */
    uint64_t last_record;            /* likewise: no undo log has a greater number */
    bool resized;                    /* likewise: the number of active threads has changed */
    uint64_t migrations, dismissals; /* under the shared lock */
    pthread_cond_t summons;
} migration_state;

typedef struct {
    roll_call submitters; /* hands the submissions to the last of them */

    /* The last round finished. Its store pairs with shared_round's load, and hands over `result`,
     * which is not written again until every thread has read it and submitted anew. */
    _Alignas(CACHE_LINE) atomic_uint_least64_t round;
    round_result result;

    _Alignas(CACHE_LINE) mailbox *mailboxes;
    char *doorbells;
    stamp *earliest_at; /* part of the result: each source's own submission, if links need that */
    unsigned threads, sources;
    unsigned active; /* the first so many threads are not parked; changes only in a migration */
    bool crowded;    /* more threads than CPUs */
    atomic_bool abandoned; /* a thread is gone and no round will finish; relaxed */
    atomic_uint sleepers;  /* raised before `round` is loaded, loaded after `round` is stored */

    /* For all the parked threads, whose counts stand still. It changes only in a migration. */
    _Alignas(CACHE_LINE) submission parked;

    /* Parcels from other ranks whose events are all in channels or queues. A thread's release
     * increment pairs with thread 0's acquire load before it publishes a round. */
    _Alignas(CACHE_LINE) atomic_uint_least64_t unpacked;

    _Alignas(CACHE_LINE) pthread_mutex_t lock;
    pthread_cond_t wake;

    _Alignas(CACHE_LINE) migration_state migration;
} shared_state;

/* `b` is zeroed. Whatever it returns, call shared_destroy. */
bool shared_init(shared_state *b, world *w);
void shared_destroy(shared_state *b, memory_account *account);

static inline doorbell *shared_doorbell(const shared_state *b, unsigned thread)
{
    return (doorbell *)(b->doorbells + thread * doorbell_size(b->threads));
}

static inline uint64_t shared_round(const shared_state *b)
{
    return atomic_load_explicit(&b->round, memory_order_acquire);
}

static inline bool shared_abandoned(const shared_state *b)
{
    return atomic_load_explicit(&b->abandoned, memory_order_relaxed);
}

/* Merges the submissions of all threads, which have all submitted. */
submission shared_reduce(shared_state *b);

/* Ends the open round with this result, and opens the next. */
void shared_publish(shared_state *b, const round_result *result);

/* Sleeps until a round later than `seen` is published, or the sleepers are roused. */
void shared_sleep(shared_state *b, uint64_t seen);
void shared_rouse(shared_state *b);

void shared_abandon(shared_state *b);

#endif
