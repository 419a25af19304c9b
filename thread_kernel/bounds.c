#include "thread_kernel/bounds.h"

#include "thread_kernel/mail/mail.h"

/* A source can act no earlier than what it holds, what is on its way to anyone, or what anyone may
 * yet send it. Looking two links back like this needs no sums of lookaheads, which would round
 * differently from the times that they bound. */
static stamp horizon_from_links(const thread_kernel *tk, const round_result *result)
{
    const world *w = tk->context.world;
    const double *from = w->links.between + tk->context.thread * world_sources(w);
    stamp horizon = earliest_arrival(tk->gvt, w->stop_delay);
    for (size_t source = 0; source < world_sources(w); source++) {
        if (from[source] == INFINITY)
            continue;
        stamp held = stamp_min(tk->shared->earliest_at[source], result->all.in_transit);
        stamp active = stamp_min(held, earliest_arrival(tk->gvt, w->links.into[source]));
        horizon = stamp_min(horizon, earliest_arrival(stamp_max(active, tk->gvt), from[source]));
    }
    return horizon;
}

stamp horizon_after(const thread_kernel *tk, const round_result *result)
{
    const world *w = tk->context.world;
    stamp horizon =
        w->links.between ? horizon_from_links(tk, result) : earliest_arrival(tk->gvt, w->lookahead);
    return stamp_min(horizon, result->ceiling);
}

/* Drops a cancelled event from the head of the queue or of the deferred heap. */
static bool drop_cancelled_head(thread_kernel *tk)
{
    const slot *first = queue_peek_until(&tk->queue, &tk->horizon.time);
    if (first && first->event->flags & EVENT_CANCELLED)
        mail_release_cancelled(tk, queue_pop(&tk->queue, first));
    else if (tk->deferred.count > 0 && tk->deferred.items[0].event->flags & EVENT_CANCELLED)
        mail_release_cancelled(tk, slot_heap_pop(&tk->deferred).event);
    else
        return false;
    return true;
}

stamp earliest_pending(thread_kernel *tk)
{
    while (drop_cancelled_head(tk))
        continue;
    const slot *first = queue_peek_until(&tk->queue, &tk->horizon.time);
    stamp earliest = first ? event_stamp(first->event) : (stamp){queue_floor(&tk->queue), 0};
    return tk->deferred.count > 0 ? stamp_min(earliest, event_stamp(tk->deferred.items[0].event))
                                  : earliest;
}

void bounds_update(thread_kernel *tk)
{
    const context *c = &tk->context;
    const world *w = c->world;
    bool failed = c->failed.status != HPSK_OK;
    tk->limit = stamp_min(tk->limit, c->stop);
    /* Other threads finish the failing event's stamp, in case one of them fails earlier in it. */
    if (failed)
        tk->limit = stamp_min(tk->limit, stamp_after(key_stamp(&c->failed.key), 0));

    bool alone = w->ranks * tk->shared->active == 1;
    bool still = failed || tk->stage == STAGE_HALTED;
    tk->final_bound = alone ? tk->limit : stamp_min(tk->horizon, tk->limit);
    tk->safe_bound = still ? STAMP_ZERO : tk->final_bound;
    if (w->settings.sync == HPSK_SYNC_OPTIMISTIC && !alone && !tk->short_of_memory)
        tk->safe_bound = stamp_min(tk->safe_bound, stamp_after(tk->gvt, 0));
    bool barred = still || alone || !tk->speculates || tk->short_of_memory;
    tk->optimistic_bound = barred ? STAMP_ZERO : tk->limit;
}
