/* The kernel's handlers, which call the model's. The kernel's state of an LP is its tw_lp, then its
 * random streams, and then perhaps the model's state. */
#ifndef HPSK_ROSS_HANDLERS_H
#define HPSK_ROSS_HANDLERS_H

#include "layer.h"

typedef enum { UNDO_NEVER, UNDO_BY_REVERSING, UNDO_BY_COPYING } undo_method;

/* What an event that may be undone leaves for its reverse or commit handler. The model's handlers
 * write into this copy of the message, so an event that runs again finds it as it was sent. */
typedef struct {
    tw_lp *lp;
    void *snapshot;   /* from tw_snapshot, or NULL */
    double last_time; /* the LP's, before the event */
    tw_bf bits;
    bool skips_reverse;
    _Alignas(16) unsigned char message[]; /* then the LP's counts and streams from before */
} event_note;

/* The handler that this thread is running. */
typedef struct {
    hpsk_lp *kernel;  /* while it is an event or commit handler */
    event_note *note; /* while it has a note */
    tw_event *event;  /* for pe->cur_event, with room for a message */
    bool is_late;     /* it commits an event that ran earlier */
    bool calls_hook;  /* by tw_trigger_gvt_hook_now */
} ross_call;

extern THREAD_LOCAL ross_call hpsk_ross_call;

/* The event handlers that this rank has run, if it keeps its KPs. */
extern uint64_t hpsk_ross_processed;

/* Sets the type's handlers and the size of its note. `commits` says whether any of the model's
 * types has a commit handler. */
void hpsk_ross_choose_handlers(hpsk_lp_type *type, undo_method undo, bool commits);

/* This thread's. */
tw_event *hpsk_ross_current_event(void);

/* The events of this rank that the kernel has counted, and the model has not seen. */
uint64_t hpsk_ross_unseen_events(void);

/* ---- The steps of an event, for handlers that check the model ---- */

/* Deals with an event that is not for the model, and says whether it was one. */
bool hpsk_ross_absorbs(hpsk_lp *kernel, tw_lp *lp, const hpsk_event *event, bool unwanted);

/* Fills the message, and makes the event the running one. */
void hpsk_ross_arrive(hpsk_lp *kernel, tw_lp *lp, const hpsk_event *event, void *message);

/* After its handler: posts what that sent, and does what it asked. */
void hpsk_ross_depart(hpsk_lp *kernel, tw_lp *lp);

static inline tw_rng_stream *streams_beside(tw_lp *lp)
{
    return (tw_rng_stream *)(lp + 1);
}

#endif
