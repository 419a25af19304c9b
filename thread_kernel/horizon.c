#include "thread_kernel/horizon.h"

/* A source can act no earlier than what it holds, what is on its way to anyone, or what anyone may
 * yet send it. Looking two links back like this needs no sums of lookaheads, which would round
 * differently from the times that they bound. */
static stamp horizon_from_links(const thread_kernel *tk, const round_result *result)
{
    const world *w = tk->context.world;
    const double *from = w->links.between + tk->context.thread * world_sources(w);
    stamp horizon = stamp_after(tk->gvt, w->stop_delay);
    for (size_t source = 0; source < world_sources(w); source++) {
        if (from[source] == INFINITY)
            continue;
        stamp held = stamp_min(tk->board->earliest_at[source], result->all.in_transit);
        stamp active = stamp_min(held, stamp_after(tk->gvt, w->links.into[source]));
        horizon = stamp_min(horizon, stamp_after(stamp_max(active, tk->gvt), from[source]));
    }
    return horizon;
}

stamp horizon_after(const thread_kernel *tk, const round_result *result)
{
    const world *w = tk->context.world;
    stamp horizon =
        w->links.between ? horizon_from_links(tk, result) : stamp_after(tk->gvt, w->lookahead);
    return stamp_min(horizon, result->ceiling);
}
