/* The state of a thread kernel. Every part of the kernel works on it; it calls none of them. */
#ifndef HPSK_THREAD_KERNEL_STATE_H
#define HPSK_THREAD_KERNEL_STATE_H

#include "kernel/context.h"
#include "kernel/queue/queue.h"
#include "thread_kernel/mail/gateway.h"
#include "thread_kernel/mail/parcel.h"
#include "thread_kernel/trigger.h"
#include "thread_kernel/tuning/governor.h"
#include "thread_kernel/tuning/judge.h"
#include "thread_kernel/tuning/placement.h"
#include "thread_kernel/undo/undo_log.h"

/* A thread's end of its channel to one receiver, and the batch that it has yet to publish there. */
typedef struct {
    ring_place writer;
    channel *channel; /* NULL until it is needed */
    uint32_t owed;    /* about: the bytes of spent blocks that are not published */
    bool open;        /* there is a batch */
} outlet;

#define SPENT_WORDS 256 /* two for each event */

typedef enum {
    STAGE_RUNNING,
    STAGE_HALTED,      /* for one round after an interrupt, while the threads agree where to end */
    STAGE_INTERRUPTED, /* running up to that point */
    STAGE_CLOSING
} run_stage;

/* Its own thread writes every field, and others read it only in a migration. */
typedef struct thread_kernel {
    context context;

    stamp horizon;          /* nothing earlier can arrive or be cancelled */
    stamp limit;            /* the run ends here */
    stamp safe_bound;       /* the conservative phase runs what is earlier */
    stamp final_bound;      /* the earlier of horizon and limit */
    stamp optimistic_bound; /* the optimistic phase runs what is earlier */
    stamp gvt;
    stamp start; /* where this run began */
    run_stage stage;
    bool doomed; /* some thread has failed */

    shared_state *shared;
    gateway *gateway; /* on thread 0 of a run with several ranks */

    struct {
        outlet *outlets;    /* by receiver */
        ring_place *inlets; /* by sender */
        channel **from;     /* its mailbox's */
        doorbell *doorbell;
        unsigned *open, open_count; /* the receivers of open batches, and room for one more */
        stamp earliest;             /* in any of those */
        /* Events for other threads, and theirs that have committed here, not yet in a batch. */
        slot *outbox, *outbox_cursor;
        void **spent_cursor;
        void *spent[SPENT_WORDS];
        chunk outbox_room[2];       /* for one that is aligned */
        parcel_stream *streams;     /* by rank; NULL if there is only one */
        ARRAY_OF(unsigned) filling; /* the ranks with an open parcel */
        uint64_t unpacked;          /* parcels, since the last flush */
    } mail;

    struct {
        uint64_t submitted, adopted; /* round numbers */
        stamp sent_earliest;         /* the paper's tOETS */
        trigger_facts facts;
        eets_trigger *trigger;
    } eets;

    undo_log log;
    undo_log former_log;        /* while its records are copied out */
    ARRAY_OF(event *) recalled; /* whose anti-events have come, or have yet to be sent */

    slot_array deferred;   /* a heap of events that may not speculate and are not yet safe */
    size_t sifted_in_vain; /* live events that the last purge looked at */

    meter meter;
    allowance allowance;
    size_t byte_allowance; /* that uncommitted events may hold */
    bool speculates, refreshes, short_of_memory;
    double next_refresh;
    uint32_t yield; /* events below the horizon in this round */
    struct {
        double since, next_step_aside;
    } idle;

    output_sink sink; /* used on thread 0 of rank 0 */
    queue *output;

    struct {
        unsigned stride;
        size_t countdown, taken;
        event_sample *samples; /* the latest */
    } survey;
    struct tuner *tuner; /* on thread 0 */
    uint64_t migrations, runs;
    struct consignment *departing; /* by taker, while it gives LPs away */

    judge judge;
    queue queue;
} thread_kernel;

#endif
