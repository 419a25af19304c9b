/* Calling a model's handlers: an LP's birth, its events, their commit and its end.
 * Every scheduler, the sequential reference included, does it through these. */
#ifndef HPSK_KERNEL_HANDLERS_H
#define HPSK_KERNEL_HANDLERS_H

#include "kernel/context.h"

static inline hpsk_event event_view(const event *e, size_t size)
{
    return (hpsk_event){e->key.time, e->key.sender, e->kind, e->payload, size};
}

/* Of a PLACED event's depth, it keeps only the upper half. The one call that such an event may send
 * by finds the rest, so that no other event pays for a test. */
ALWAYS_INLINE void begin_event(context *c, lp_record *lp, const event *e)
{
    c->running = e;
    context_enter(c, &lp->core, e->receiver, (stamp){e->key.time, e->key.rank >> 32});
    lp_witness(&lp->core, &e->key);
}

/* It sets no guard of its own: the caller's serves for many events. */
ALWAYS_INLINE void call_event_handler(context *c, lp_record *lp, void *state, const event *e)
{
    hpsk_event view = event_view(e, e->size);
    begin_event(c, lp, e);
    context_begin_handler(c);
    c->type->event(c, state, &view);
    context_set_activity(c, ACTIVITY_QUEUE);
}

/* Runs an event of a compact LP that is no timer. */
ALWAYS_INLINE void handle_compact_event(context *c, lp_record *lp, const event *e)
{
    call_event_handler(c, lp, lp->state, e);
}

/* Whether the event needs no more than handle_hookless_event, and then no more than counting unless
 * it has an outcome. */
ALWAYS_INLINE bool is_hookless(const lp_record *lp, const event *e)
{
    return lp_has(lp, LP_HOOKLESS) && !(e->flags & (EVENT_BIRTH | EVENT_REVOKED));
}

ALWAYS_INLINE void handle_hookless_event(context *c, lp_record *lp, const event *e)
{
    if (e->flags & EVENT_TIMER)
        timers_forget(&c->timers, e);
    call_event_handler(c, lp, lp_state(lp), e);
}

/* Runs any event: it may bring its LP to life, or find it gone. */
void handle_event(context *c, lp_record *lp, const event *e);

/* Calls the reverse handler for an event, with the note in place. `before` is the LP's core from
 * before the event. Returns false if the handler was abandoned. */
bool handle_reverse(context *c, lp_record *lp, const event *e, const lp_core *before);

ALWAYS_INLINE void count_committed(context *c, double time, unsigned flags)
{
    c->counts.committed++;
    c->counts.between_ranks += flags & EVENT_FROM_RANK;
    c->counts.latest_time = MAX(c->counts.latest_time, time);
}

/* Whether a handler ran for the event whose outcome the context holds. */
static inline bool was_handled(const context *c)
{
    return !(c->outcome & (OUTCOME_DROPPED | OUTCOME_SKIPPED));
}

/* Makes final what an event did; the context holds its outcome, output and note. Returns an event
 * with the same key that carries the output, or NULL. A retired LP is finished and emptied. */
event *commit_outcome(context *c, lp_record *lp, const event *e);

/* For a scheduler that never undoes: runs commit_outcome, and counts the event. */
event *commit_in_sequence(context *c, lp_record *lp, const event *e);

/* Forgets the outcome and output of an event that will be undone. */
void forget_outcome(context *c);

/* Gives an initial LP its state and runs its init handler. Returns its output as commit_outcome
 * does, under a key before all events. */
event *start_lp(context *c, hpsk_id id);

/* Runs the finish handler. The output's key is after all events. */
event *finish_lp(context *c, lp_record *lp, hpsk_id id, double time);

/* Run the save handler, adding its bytes to `kept`, and the load handler if there is one. */
void save_lp(context *c, lp_record *lp, hpsk_id id, double time, byte_array *kept);
void load_lp(context *c, lp_record *lp, hpsk_id id, double time, const void *kept, size_t size);

/* Runs the forget handler, if there is one. */
void forget_statistics(context *c, lp_record *lp, hpsk_id id, double time);

/* Free an LP's state; and its dynamic memory too. */
void free_state(context *c, lp_record *lp);
void empty_lp(context *c, lp_record *lp);

#endif
