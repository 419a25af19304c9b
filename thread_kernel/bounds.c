#include "thread_kernel/bounds.h"

/* A source can act no earlier than what it holds, what is on its way to anyone, or what anyone may
 * yet send it. Looking two links back like this needs no sums of lookaheads, which would round
 * differently from the times that they bound. */
static stamp horizon_from_links(const bounds *b, const round_result *result)
{
    const world *w = b->context->world;
    const double *from = w->links.between + b->context->thread * world_sources(w);
    stamp horizon = earliest_arrival(b->gvt, w->stop_delay);
    for (size_t source = 0; source < world_sources(w); source++) {
        if (from[source] == INFINITY)
            continue;
        stamp held = stamp_min(b->shared->earliest_at[source], result->all.in_transit);
        stamp active = stamp_min(held, earliest_arrival(b->gvt, w->links.into[source]));
        horizon = stamp_min(horizon, earliest_arrival(stamp_max(active, b->gvt), from[source]));
    }
    return horizon;
}

stamp horizon_after(const bounds *b, const round_result *result)
{
    const world *w = b->context->world;
    stamp horizon =
        w->links.between ? horizon_from_links(b, result) : earliest_arrival(b->gvt, w->lookahead);
    return stamp_min(horizon, result->ceiling);
}

void bounds_update(bounds *b)
{
    const context *c = b->context;
    const world *w = c->world;
    bool failed = c->failed.status != HPSK_OK;
    b->limit = stamp_min(b->limit, c->stop);
    /* Other threads finish the failing event's stamp, in case one of them fails earlier in it. */
    if (failed)
        b->limit = stamp_min(b->limit, stamp_after(key_stamp(&c->failed.key), 0));

    bool alone = w->ranks * b->shared->active == 1;
    bool paused =
        b->short_of_memory || atomic_load_explicit(&w->watch.pausing, memory_order_relaxed);
    bool still = failed || b->stage == STAGE_HALTED;
    b->final = alone ? b->limit : stamp_min(b->horizon, b->limit);
    b->safe = still ? STAMP_ZERO : stamp_min(b->final, b->pause);
    if (w->settings.sync == HPSK_SYNC_OPTIMISTIC && !alone && !paused)
        b->safe = stamp_min(b->safe, stamp_after(b->gvt, 0));
    bool barred = still || alone || !b->speculates || paused;
    stamp reach = stamp_after(b->gvt, w->speculation_reach);
    b->optimistic = barred ? STAMP_ZERO : stamp_min(stamp_min(b->limit, b->pause), reach);
}
