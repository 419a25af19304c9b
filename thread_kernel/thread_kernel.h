/* A thread kernel: one scheduler, with its LPs, events and history. */
#ifndef HPSK_THREAD_KERNEL_THREAD_KERNEL_H
#define HPSK_THREAD_KERNEL_THREAD_KERNEL_H

#include "kernel/context.h"
#include "kernel/queue.h"
#include "thread_kernel/gateway.h"
#include "thread_kernel/judge.h"
#include "thread_kernel/pace.h"
#include "thread_kernel/trigger.h"
#include "thread_kernel/undo_log.h"

/* What has been written for one receiver and not yet published. */
typedef struct {
    channel *open; /* NULL if nothing has */
    stamp earliest;
} batch;

#define SPENT_EVENTS 128
#define WORK_SAMPLES 256

/* One timed event. */
typedef struct {
    hpsk_id sender, receiver;
    double seconds;
} work_sample;

typedef enum {
    STAGE_RUNNING,
    STAGE_HALTED,      /* for one round after an interrupt, while the threads agree where to end */
    STAGE_INTERRUPTED, /* running up to that point */
    STAGE_CLOSING
} run_stage;

/* Its own thread writes every field, and others read it only in a meeting. */
typedef struct thread_kernel {
    context context;

    stamp horizon;     /* nothing earlier can arrive or be cancelled */
    stamp limit;       /* the run ends here */
    stamp safe_bound;  /* the conservative phase runs what is earlier */
    stamp final_bound; /* the earlier of horizon and limit */
    stamp hope_bound;  /* the optimistic phase runs what is earlier */
    stamp gvt;
    stamp start; /* where this run began */
    run_stage stage;
    bool doomed; /* some thread has failed */

    board *board;
    gateway *gateway; /* on thread 0 of a run with several ranks */

    struct {
        batch *batches; /* by receiver */
        unsigned *open, open_count;
        /* Events for other threads, and theirs that have committed here, not yet in a batch. */
        slot *outbox, *outbox_cursor;
        void **spent_cursor;
        void *spent[SPENT_EVENTS];
        chunk outbox_room[2]; /* for one that is aligned */
    } mail;

    struct {
        uint64_t submitted, adopted; /* round numbers */
        stamp sent_earliest;         /* the paper's tOETS */
        trigger_facts facts;
        eets_trigger *trigger;
    } eets;

    undo_log history;
    undo_log former_history;    /* while its records are copied out */
    ARRAY_OF(event *) recalled; /* awaiting their anti-events */

    slot_array parked; /* a heap of events that may not speculate and are not yet safe */
    size_t cancelled_bytes;
    pace pace;

    output_sink sink; /* used on thread 0 of rank 0 */
    queue *output;

    struct {
        bool on;
        double due;
        size_t taken;
        work_sample samples[WORK_SAMPLES]; /* the latest */
    } sampler;
    struct balancer *balancer; /* on thread 0, if LPs may move */
    uint64_t meetings, runs;
    struct {
        slot_array events;
        ARRAY_OF(id_entry) lps;
    } parting; /* what it gives away in a meeting */

    judge judge;
    queue queue;
} thread_kernel;

/* Call these on the kernel's own thread, so that its memory is near that thread. `tk` is zeroed. */
void thread_kernel_init(thread_kernel *tk, world *w, board *b, unsigned thread, jmp_buf *escape);

/* All thread kernels of all ranks make each of the next three calls together. */
void thread_kernel_start_lps(thread_kernel *tk);

/* Runs the events from `start` up to `end`. On return nothing is speculative or in flight, and
 * `limit` says where the run ended. */
void thread_kernel_run(thread_kernel *tk, stamp start, stamp end);

void thread_kernel_finish_lps(thread_kernel *tk, double time);

/* Only once no thread kernel of the rank is running. */
void thread_kernel_destroy(thread_kernel *tk);

/* The stamp of the earliest pending event. */
stamp thread_kernel_earliest(thread_kernel *tk);

/* Works out the three bounds from the horizon, the limit, the stage and what handlers asked. */
void thread_kernel_set_bounds(thread_kernel *tk);

#endif
