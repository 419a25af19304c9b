/* How far global time has come, and the stamps that bound what a thread may run. */
#ifndef HPSK_THREAD_KERNEL_BOUNDS_H
#define HPSK_THREAD_KERNEL_BOUNDS_H

#include "kernel/context.h"
#include "thread_kernel/shared.h"

typedef enum {
    STAGE_RUNNING,
    STAGE_HALTED,      /* for one round after an interrupt, while the threads agree where to end */
    STAGE_INTERRUPTED, /* running up to that point */
    STAGE_CLOSING
} run_stage;

/* Written by its own thread alone: by the rounds and the scheduler, and by bounds_update. */
typedef struct {
    stamp safe;       /* the conservative phase runs what is earlier */
    stamp optimistic; /* the optimistic phase runs what is earlier */
    stamp final;      /* the earlier of horizon and limit */
    stamp horizon;    /* nothing earlier can arrive or be cancelled */
    stamp gvt;
    stamp pause;        /* the thread runs nothing later until its output has been written */
    stamp start, limit; /* where this run began, and where it ends */
    run_stage stage;
    bool doomed; /* some thread has failed */
    bool speculates, short_of_memory;

    const context *context;
    const shared_state *shared;
} bounds;

/* The stamp below which nothing can reach the thread. `b->gvt` is the result's already. */
stamp horizon_after(const bounds *b, const round_result *result);

/* Works out the first three from the horizon, the limit, the stage and what handlers asked. */
void bounds_update(bounds *b);

/* What an earlier event has sent can no longer be cancelled. */
static inline stamp bounds_settled(const bounds *b)
{
    return stamp_min(b->gvt, b->limit);
}

#endif
