/* Running one LP again by itself, from its birth.
 * The history holds only what came from others: an LP's events to itself follow from those. */
#ifndef HPSK_HISTORY_REPLAY_H
#define HPSK_HISTORY_REPLAY_H

#include "history/store.h"
#include "kernel/context.h"
#include "kernel/queue/slot_heap.h"

typedef struct {
    context *context;
    store *store;
    hpsk_id id;
    slot_array pending; /* its own events, and its inputs before `loaded` */
    stamp loaded;
    bool has_lived;
    stamp reached; /* every earlier event has run */
} replay;

/* Wipes whatever the LP was in this context, and runs its init handler if it is an initial one. */
void replay_begin(replay *r, context *c, store *s, hpsk_id id);

/* Adds the inputs before `until` to `pending`. */
bool replay_load(replay *r, stamp until);

/* Runs the events before `until`. What the LP sends to others and prints is dropped. */
bool replay_advance(replay *r, stamp until);

/* Frees the pending events. */
void replay_end(replay *r);

/* Runs and commits one event, and frees it. Returns its output, and leaves its sends in the
 * context. */
event *replay_event(context *c, event *e);

void replay_wipe(context *c, hpsk_id id);

static inline void free_event(context *c, event *e)
{
    if (e)
        context_free_event(c, e);
}

#endif
