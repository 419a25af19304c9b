/* What --trace and --explain learn of one handler's run.
 *
 * An observation collects in the context, waits in the undo record, and ends the event's output
 * once that commits. Rank 0 therefore gets them in the order of events, whatever the layout. An
 * event is `followed` if rank 0 needs to know its cause. */
#ifndef HPSK_KERNEL_OBSERVATION_H
#define HPSK_KERNEL_OBSERVATION_H

#include "kernel/context.h"

/* How many events --explain examines. That takes some seconds. */
#define EXAMINED_EVENTS 20000000

#define DESCRIPTION_SIZE 256

typedef enum { SEEN_EVENT, SEEN_INIT, SEEN_DROPPED } observed_thing;

/* It is followed by its cancels, its promise_uses, and the payload's description. */
typedef struct {
    uint64_t first_send; /* the LP's send count beforehand */
    uint32_t sends;      /* of followed events */
    uint32_t cancels;    /* of followed timers, each as its send count */
    uint32_t promises;
    uint32_t payload_size;
    float seconds; /* on a CPU; 0 unless explaining */
    uint8_t type, what;
    bool retired;
    uint8_t text_size;
} observation;

/* A send to another LP, under the lookahead of a type or a link. */
typedef struct {
    double promised, delay;
    hpsk_id to;
} promise_use;

/* The running or committing event's. */
static inline observation *observation_of(const context *c)
{
    return (observation *)c->observed.items;
}

/* Call these around all handlers of an event, or around an init handler with a NULL `e`. */
void observation_begin(context *c, const lp_record *lp);
void observation_end(context *c, const lp_record *lp, const event *e);

/* From within the handler. */
void observation_note_cancel(context *c, const event *timer);

/* When the event commits. Returns whether rank 0 needs the observation. */
bool observation_conclude(context *c, const event *e);

/* So many events have committed on all ranks, and none of them after `latest_time`. */
static inline void observation_mind_sample(context *c, uint64_t committed, double latest_time)
{
    if (committed >= c->world->committed_at_start + EXAMINED_EVENTS)
        c->examined_until = MIN(c->examined_until, latest_time);
}

/* Calls `visit` for each receiver of what the running handler has sent. */
typedef void send_visitor(context *c, hpsk_id to, double time);
void each_send(context *c, send_visitor *visit);

#endif
