#include "thread_kernel/optimistic_phase.h"

#include "thread_kernel/bundles.h"
#include "thread_kernel/judge/neural_judge.h"
#include "thread_kernel/phase.h"
#include "thread_kernel/safe_phase.h"
#include "thread_kernel/undo/rollback.h"
#include "thread_kernel/undo/speculation.h"

#define EARLY_ROOM 3 /* windows, that events in the first half of a full one's span may fill */

/* A round takes about so many turns, and so many more with each doubling of the threads. The second
 * was fitted to projections alone. */
#define TURNS_IN_A_ROUND 2
#define TURNS_FOR_A_DOUBLING 3

/* For an event that needs more than the short path, or may not speculate. Returns whether the event
 * ran. */
static NEVER_INLINE bool speculate_or_defer(thread_kernel *tk, lp_record *lp, event *e)
{
    prefetch_beyond_records(tk);
    if (speculation_allowed(&tk->undo, lp, e)) {
        speculate_any_event(&tk->undo, lp, e);
        return true;
    }
    if (!slot_below(slot_of(e), tk->bounds.final)) {
        slot_heap_push(&tk->context.account, &tk->deferred, slot_of(e));
        return false;
    }
    context_set_speculating(&tk->context, false);
    run_any_safe_event(tk, lp, e);
    context_set_speculating(&tk->context, true);
    return true;
}

/* Takes the next event and finds its LP, unless it needs more than the short path. Events come in
 * order, so it cannot be earlier than one of this stretch, which the frontier leaves out. */
ALWAYS_INLINE event *next_in_stretch(thread_kernel *tk, lp_record **lp, stretch_kind kind)
{
    const slot *first = queue_peek_until(&tk->queue, &tk->bounds.optimistic.time);
    if (UNLIKELY(!first || !slot_below(*first, tk->bounds.optimistic) ||
                 first->event->flags & (EVENT_CANCELLED | EVENT_BUNDLE)))
        return NULL;
    event *e = first->event;
    *lp = population_record(&tk->context, e->receiver);
    if (UNLIKELY(!fits_stretch(&tk->undo, *lp, e, kind) ||
                 (e->key.time <= tk->undo.log.frontier && is_straggler(&tk->undo, *lp, e))))
        return NULL;
    queue_pop(&tk->queue, first);
    prefetch_ahead(tk);
    return e;
}

/* Speculates on this event and the like ones after it, within one block of the log, whose counts
 * are brought up to date only at the end. Returns how many ran. */
ALWAYS_INLINE size_t speculate_stretch(thread_kernel *tk, lp_record *lp, event *e, size_t most,
                                       stretch_kind kind)
{
    undo_log *log = &tk->undo.log;
    undo_record *record = undo_log_place(log, &tk->context.heaps);
    double earliest = e->key.time;
    uint64_t number = log->next;
    uint64_t end = MIN(number + most, round_up(number + 1, BLOCK_RECORDS));
    bool closed;
    for (;; record = (undo_record *)((unsigned char *)record + log->record_size)) {
        if (kind == STRETCH_HOOKLESS)
            prefetch_beyond_records(tk);
        undo_log_fill(record, number++, lp, e);
        closed = speculate_in_stretch(&tk->undo, record, lp, e, kind);
        if (UNLIKELY(!closed || number == end || !(e = next_in_stretch(tk, &lp, kind))))
            break;
    }
    size_t ran = number - log->next;
    undo_log_count(log, ran, earliest, record->time);
    if (!closed)
        speculation_end(&tk->undo, lp, record);
    return ran;
}

static NEVER_INLINE size_t compact_stretch(thread_kernel *tk, lp_record *lp, event *e, size_t most)
{
    return speculate_stretch(tk, lp, e, most, STRETCH_COMPACT);
}

static NEVER_INLINE size_t hookless_stretch(thread_kernel *tk, lp_record *lp, event *e, size_t most)
{
    return speculate_stretch(tk, lp, e, most, STRETCH_HOOKLESS);
}

static NEVER_INLINE size_t hooked_stretch(thread_kernel *tk, lp_record *lp, event *e, size_t most)
{
    size_t ran = speculate_stretch(tk, lp, e, most, STRETCH_HOOKED);
    tk->context.note = tk->context.note_room;
    return ran;
}

/* The network limits speculation in the window's place. */
static size_t window_of(const thread_kernel *tk)
{
    return tk->undo.judge ? LARGEST_WINDOW : tk->tuning.allowance.window;
}

/* How many more events may be speculated or deferred. A window that is full of late events must not
 * shut out earlier ones, which hold back global time and would run one in each round. So the first
 * half of its span has further room, and the bound is lowered to that. */
static size_t room_in_window(thread_kernel *tk)
{
    size_t held = tk->undo.log.live + tk->deferred.count;
    size_t window = window_of(tk);
    if (UNLIKELY(held >= window)) {
        tk->meter.effort.counts[COUNT_FULL_WINDOWS]++;
        stamp middle = {tk->bounds.gvt.time + (tk->undo.log.frontier - tk->bounds.gvt.time) / 2, 0};
        tk->bounds.optimistic = stamp_min(tk->bounds.optimistic, stamp_max(middle, tk->bounds.gvt));
        window *= EARLY_ROOM;
    }
    return held < window && speculation_bytes(&tk->undo) < tk->tuning.byte_allowance ? window - held
                                                                                     : 0;
}

static NEVER_INLINE size_t optimistic_phase(thread_kernel *tk, size_t quota)
{
    context *c = &tk->context;
    size_t ran = 0;
    size_t room;
    c->soon_safe = tk->bounds.horizon.time + c->world->lookahead;
    context_set_speculating(c, true);
    for (event *e; ran < quota && (room = room_in_window(tk)) &&
                   (e = next_event(tk, &tk->bounds.optimistic));) {
        if (UNLIKELY(is_bundle(e))) {
            ran += bundle_run_or_expand(tk, e, quota - ran, run_any_safe_event);
            continue;
        }
        lp_record *lp = roll_back_if_straggler(&tk->undo, population_record(c, e->receiver), e);
        if (LIKELY(fits_stretch(&tk->undo, lp, e, STRETCH_COMPACT) && c->timers.count == 0))
            ran += compact_stretch(tk, lp, e, MIN(quota - ran, room));
        else if (fits_stretch(&tk->undo, lp, e, STRETCH_HOOKLESS))
            ran += hookless_stretch(tk, lp, e, MIN(quota - ran, room));
        else if (fits_stretch(&tk->undo, lp, e, STRETCH_HOOKED))
            ran += hooked_stretch(tk, lp, e, MIN(quota - ran, room));
        else
            ran += speculate_or_defer(tk, lp, e);
    }
    context_set_speculating(c, false);
    bounds_update(&tk->bounds);
    tk->meter.effort.counts[COUNT_SPECULATED] += (double)ran;
    return ran;
}

/* Few enough events that a round can finish before the window fills. */
static size_t longest_speculation(size_t window, unsigned threads)
{
    return window / (TURNS_IN_A_ROUND + TURNS_FOR_A_DOUBLING * highest_bit(MAX(threads, 2))) + 1;
}

static NEVER_INLINE size_t speculate_as_judged(thread_kernel *tk, size_t quota)
{
    const bounds *b = &tk->bounds;
    undo *u = &tk->undo;
    size_t ran = 0;
    for (const slot *first;
         ran < quota && (first = queue_peek_until(&tk->queue, &b->limit.time));) {
        double time = time_from_bits(first->time);
        prospect ahead = {time - b->horizon.time, time - b->gvt.time, u->log.live,
                          u->allowance->undoing_ratio, u->log.next};
        size_t batch = neural_judge_allows(u->judge, &ahead, quota - ran);
        size_t done = run_phase(tk, optimistic_phase, batch);
        neural_judge_ran(u->judge, done, tk->context.now.time);
        ran += done;
        if (done < MAX(batch, 1))
            break;
    }
    return ran;
}

size_t speculate(thread_kernel *tk, size_t *quota)
{
    size_t most = longest_speculation(window_of(tk), tk->shared->active);
    /* A window that cuts a lengthened turn short is too small as well. */
    if (*quota > most && meter_turn_seconds(&tk->meter) > TURN_SECONDS)
        tk->meter.effort.counts[COUNT_FULL_WINDOWS]++;
    *quota = MIN(*quota, most);
    return tk->undo.judge ? speculate_as_judged(tk, *quota)
                          : run_phase(tk, optimistic_phase, *quota);
}
