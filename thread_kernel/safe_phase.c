#include "thread_kernel/safe_phase.h"

#include "thread_kernel/bundles.h"
#include "thread_kernel/phase.h"
#include "thread_kernel/undo/commit.h"
#include "thread_kernel/undo/fossil.h"
#include "thread_kernel/undo/rollback.h"

#define TOUR_MEMORY 16 /* a thread's tour may hold this part of its share of the limit. Guess */

/* This and the next leave what the handler sent in the context. */
ALWAYS_INLINE void run_in_full(thread_kernel *tk, lp_record *lp, event *e)
{
    context *c = &tk->context;
    undo *u = &tk->undo;
    if (latest_record(u, lp)) {
        commit_lp(u, roll_back_if_straggler(u, lp, e));
        lp = population_record(c, e->receiver);
    }
    lp->latest = 0;
    lp->core.marks &= ~(uint64_t)LP_WAITING;
    journal_record_safe(u, lp, e);
    bool hookless = is_hookless(lp, e);
    if (hookless)
        handle_hookless_event(c, lp, e);
    else
        handle_event(c, lp, e);
    commit_now(u, e, hookless && !c->outcome ? NULL : lp);
}

/* A compact LP needs little more than a call. */
ALWAYS_INLINE void run_compact(thread_kernel *tk, lp_record *lp, event *e, bool alone)
{
    context *c = &tk->context;
    handle_compact_event(c, lp, e);
    assume_wired(tk);
    commit_event(&tk->undo, e, e->key.time, event_tag_of(e), c->outcome ? lp : NULL, alone);
    assume_wired(tk);
}

NEVER_INLINE void run_any_safe_event(thread_kernel *tk, lp_record *lp, event *e)
{
    prefetch_beyond_records(tk);
    run_in_full(tk, lp, e);
    mail_post_sent(&tk->mail);
}

/* Returns false for a bundle, which it leaves alone. */
ALWAYS_INLINE bool run_next(thread_kernel *tk, event *e, bool alone)
{
    lp_record *lp = population_record(&tk->context, e->receiver);
    if (UNLIKELY(!runs_compact(&tk->undo, lp) || e->flags & (EVENT_TIMER | EVENT_BUNDLE))) {
        if (UNLIKELY(is_bundle(e)))
            return false;
        run_any_safe_event(tk, lp, e);
        return true;
    }
    run_compact(tk, lp, e, alone);
    if (alone)
        mail_keep_sent(&tk->mail);
    else
        mail_post_sent(&tk->mail);
    return true;
}

ALWAYS_INLINE size_t run_in_order(thread_kernel *tk, size_t quota, bool alone)
{
    size_t ran = 0;
    for (event *e; ran != quota && (e = next_event(tk, &tk->bounds.safe)); ran++)
        if (UNLIKELY(!run_next(tk, e, alone)))
            ran += bundle_run(tk, e, quota - ran, run_any_safe_event) - 1;
    return ran;
}

/* The only thread of a simulation never asks whose an event is, which saves a fifth of this loop.
 */
static NEVER_INLINE size_t conservative_phase(thread_kernel *tk, size_t quota)
{
    const world *w = tk->context.world;
    return w->ranks * w->threads == 1 ? run_in_order(tk, quota, true)
                                      : run_in_order(tk, quota, false);
}

size_t run_safe_events(thread_kernel *tk, size_t quota)
{
    size_t ran = run_phase(tk, conservative_phase, quota);
    tk->undo.safe_events += (uint32_t)ran;
    tour_rule_count_events(&tk->tour_rule, ran);
    return ran;
}

/* What is sent for before the tour's bound can only be for the running LP. */
ALWAYS_INLINE void post_on_tour(thread_kernel *tk)
{
    context *c = &tk->context;
    size_t count = c->sent.count;
    c->sent.count = 0;
    for (const outgoing *sent = c->sent.items; sent < c->sent.items + count; sent++)
        if (slot_below(outgoing_slot(sent), tk->tour.bound))
            slot_heap_push(&c->account, &tk->tour.own, outgoing_slot(sent));
        else
            mail_post_event(&tk->mail, sent->route, outgoing_slot(sent));
}

/* After a failure the tour goes on with the earlier events, since one of them may fail too. A
 * bundle here is one that the LP has sent to itself alone. */
static NEVER_INLINE bool sets_aside(thread_kernel *tk, event *e)
{
    const failure *failed = &tk->context.failed;
    if (e->flags & EVENT_CANCELLED)
        mail_release_cancelled(&tk->mail, e);
    else if (failed->status != HPSK_OK && !key_before(&e->key, &failed->key))
        queue_push(&tk->queue, slot_of(e));
    else if (is_bundle(e))
        bundle_expand(tk, e, &tk->tour.own);
    else
        return false;
    return true;
}

static NEVER_INLINE size_t touring_phase(thread_kernel *tk, size_t quota)
{
    context *c = &tk->context;
    size_t ran = 0;
    for (event *e; ran < quota && (e = tour_next(&tk->tour, c));) {
        if (UNLIKELY(e->flags & (EVENT_CANCELLED | EVENT_BUNDLE) || c->failed.status != HPSK_OK) &&
            sets_aside(tk, e))
            continue;
        prefetch_on_tour(&tk->tour);
        lp_record *lp = population_record(c, e->receiver);
        if (runs_compact(&tk->undo, lp) && !(e->flags & EVENT_TIMER))
            run_compact(tk, lp, e, false);
        else
            run_in_full(tk, lp, e);
        post_on_tour(tk);
        ran++;
    }
    return ran;
}

/* Output and cancelled timers pile up until the next round, so a burst of events ends a tour. */
size_t run_tour(thread_kernel *tk, size_t quota)
{
    size_t ran = run_phase(tk, touring_phase, MIN(quota, tk->tour.allowed));
    tk->undo.safe_events += (uint32_t)ran;
    tk->tour_rule.events += (double)ran;
    tk->tour.allowed -= ran;
    if (tk->tour.allowed == 0) {
        tour_abandon(&tk->tour, &tk->queue);
        tk->tour_rule.spacing = 0;
    }
    return ran;
}

/* Handlers that touch files or print may count on the order that one thread has always given them.
 * --balance restless is for tests, and tours whenever the answer allows it. */
static bool wants_tour(const thread_kernel *tk)
{
    const context *c = &tk->context;
    const world *w = c->world;
    if (w->model.keeps_time_order)
        return false;
    if (w->settings.balance == HPSK_BALANCE_RESTLESS)
        return scramble(c->counts.committed) % 2 == 0;
    size_t active = tk->shared->active;
    return !w->has_conservative_type && !c->has_written &&
           tour_rule_allows(&tk->tour_rule, w->model.lps / w->ranks / active + c->lps.count,
                            zone_bytes_in_arenas(&w->zone) / active);
}

/* In events. Restless balancing tries short tours too. */
static size_t longest_tour(const thread_kernel *tk)
{
    const world *w = tk->context.world;
    uint64_t draw = scramble(~tk->context.counts.committed);
    if (w->settings.balance == HPSK_BALANCE_RESTLESS && draw % 2 == 0)
        return 1 + draw % EVENTS_FOR_A_TOUR;
    size_t affordable = w->budget.limit / w->threads / TOUR_MEMORY / TOUR_BYTES;
    return 1 + (size_t)MIN((double)affordable, LONGEST_TOUR / tk->meter.event_seconds);
}

/* A rollback would put events back behind the tour, and a survey times events from the queue. */
bool begin_tour(thread_kernel *tk)
{
    context *c = &tk->context;
    const world *w = c->world;
    if (tk->undo.log.live > 0 || tk->tuning.survey.stride > 0 || !wants_tour(tk))
        return false;
    const slot *first = queue_peek_until(&tk->queue, &tk->bounds.safe.time);
    if (!first || !slot_below(*first, tk->bounds.safe))
        return false;
    stamp start = event_stamp(first->event);
    stamp reach = stamp_min(earliest_arrival(start, w->lp_lookahead), tk->bounds.safe);
    size_t most = longest_tour(tk);
    if (w->settings.balance != HPSK_BALANCE_RESTLESS)
        reach = stamp_min(
            reach, (stamp){start.time + tour_rule_span(&tk->tour_rule, start.time, most), 0});
    if (!stamp_before(start, reach))
        return false;
    bool begun = tour_begin(&tk->tour, c, &tk->queue, reach, most);
    size_t events = tk->tour.taken.count;
    tour_rule_count_tour(&tk->tour_rule, events, begun ? tk->tour.visits.count : events);
    return begun;
}
