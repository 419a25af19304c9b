/* Brings the threads' measurements to the governor, and its decisions back to them. */
#ifndef HPSK_THREAD_KERNEL_TUNING_TUNER_H
#define HPSK_THREAD_KERNEL_TUNING_TUNER_H

#include "kernel/context.h"
#include "thread_kernel/shared.h"
#include "thread_kernel/tuning/allowances.h"
#include "thread_kernel/tuning/decision_log.h"
#include "thread_kernel/tuning/placement.h"

/* One thread's part, which only that thread writes. It begins zeroed. */
typedef struct {
    allowance allowance;
    size_t byte_allowance; /* that uncommitted events may hold */
    survey_state survey;   /* thread 0 reads it in a migration, through the mailbox */
    struct tuner *tuner;   /* on thread 0, which keeps the governor */
    decision_log *log;     /* likewise, if the world is explaining */
} tuning;

/* The round that a thread has just adopted. */
typedef struct {
    uint64_t number;
    double gvt, end_time;
    uint64_t committed;
    uint32_t safe_events;
    unsigned threads; /* as the first rank announced, */
    bool speculates;  /* likewise */
    bool running;     /* the run is neither interrupted nor closing */
    bool short_of_memory;
    double observing_seconds; /* so far */
} round_facts;

/* Every thread calls these two. */
void tuner_init(tuning *own, context *c, shared_state *shared);
void tuner_destroy(tuning *own, context *c);

/* Adds what the first rank's governor has chosen for all ranks. */
void tuner_announce(const tuning *own, const context *c, submission *mine);

/* Every thread, after each round. Returns whether this one wants a migration after the next. */
bool tuner_after_round(tuning *own, context *c, shared_state *shared, const round_facts *round);

/* By thread 0 in a migration: rewrites the directory, the number of working threads, and who gives
 * LPs away. Returns whether any do. */
bool tuner_rearrange(tuning *own, context *leader, shared_state *shared, uint64_t round);

/* Once that migration is over. `so_far` is thread 0's whole effort. */
void tuner_after_migration(tuning *own, const effort *so_far);

#endif
