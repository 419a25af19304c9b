#include "thread_kernel/scheduler.h"

#include "kernel/calls/guard.h"
#include "kernel/population.h"
#include "thread_kernel/bounds.h"
#include "thread_kernel/eets.h"
#include "thread_kernel/idle.h"
#include "thread_kernel/migration.h"
#include "thread_kernel/prefetch.h"
#include "thread_kernel/refresh.h"
#include "thread_kernel/tuning/survey.h"
#include "thread_kernel/undo/fossil.h"
#include "thread_kernel/undo/journal.h"
#include "thread_kernel/undo/rollback.h"
#include "thread_kernel/undo/speculation.h"

/* Takes the next event earlier than `bound` that is not cancelled; NULL if there is none. */
ALWAYS_INLINE event *next_event(thread_kernel *tk, const stamp *bound)
{
    for (;;) {
        const slot *first = queue_peek_until(&tk->queue, &bound->time);
        if (UNLIKELY(!first || !slot_below(*first, *bound)))
            return NULL;
        event *e = queue_pop(&tk->queue, first);
        prefetch_ahead(tk);
        if (LIKELY(!(e->flags & EVENT_CANCELLED)))
            return e;
        mail_release_cancelled(tk, e);
    }
}

static NEVER_INLINE void run_safe_in_full(thread_kernel *tk, lp_record *lp, event *e)
{
    context *c = &tk->context;
    prefetch_beyond_records(tk);
    if (latest_record(tk, lp)) {
        commit_lp(tk, roll_back_if_straggler(tk, lp, e));
        lp = population_record(c, e->receiver);
    }
    lp->latest = 0;
    lp->core.marks &= ~(uint64_t)LP_WAITING;
    journal_record_safe(tk, lp, e);
    bool simple = is_simple(lp, e);
    c->running = e;
    if (simple)
        handle_simple_event(c, lp, e);
    else
        handle_event(c, lp, e);
    if (simple && !c->outcome) {
        count_committed(c, e);
        mail_release_committed(tk, e, event_tag_of(e));
    } else {
        commit_and_release(tk, lp, e);
    }
    mail_post_sent(tk);
}

/* Runs an event once and for all, with no state saving. */
ALWAYS_INLINE void run_safe(thread_kernel *tk, lp_record *lp, event *e, bool alone)
{
    context *c = &tk->context;
    if (UNLIKELY(lp->latest >= tk->log.oldest ||
                 (lp->core.marks & (LP_PLAIN | LP_WAITING)) != LP_PLAIN ||
                 e->flags & EVENT_TIMER)) {
        run_safe_in_full(tk, lp, e);
        return;
    }
    c->running = e;
    handle_plain_event(c, lp, e);
    if (UNLIKELY(c->outcome)) {
        commit_and_release(tk, lp, e);
    } else {
        count_committed(c, e);
        if (alone)
            heap_give(&c->heaps, e->stack, e);
        else
            mail_release_committed(tk, e, event_tag_of(e));
    }
    if (alone)
        mail_keep_sent(tk);
    else
        mail_post_sent(tk);
}

ALWAYS_INLINE size_t run_safe_events(thread_kernel *tk, size_t quota, bool alone)
{
    size_t ran = 0;
    for (event *e; ran < quota && (e = next_event(tk, &tk->safe_bound)); ran++)
        run_safe(tk, population_record(&tk->context, e->receiver), e, alone);
    return ran;
}

/* The only thread of a simulation has a loop of its own, which never asks whose an event is. */
static NEVER_INLINE size_t conservative_phase(thread_kernel *tk, size_t quota)
{
    const world *w = tk->context.world;
    size_t ran = w->ranks * w->threads == 1 ? run_safe_events(tk, quota, true)
                                            : run_safe_events(tk, quota, false);
    tk->yield += (uint32_t)ran;
    return ran;
}

/* For an event that needs more than the short path, or may not speculate. Returns whether the event
 * ran. */
static NEVER_INLINE bool speculate_in_full(thread_kernel *tk, lp_record *lp, event *e)
{
    prefetch_beyond_records(tk);
    if (speculation_allowed(tk, lp, e)) {
        speculate_event(tk, lp, e);
        return true;
    }
    if (!slot_below(slot_of(e), tk->final_bound)) {
        slot_heap_push(&tk->context.account, &tk->deferred, slot_of(e));
        return false;
    }
    context_set_speculating(&tk->context, false);
    run_safe_in_full(tk, lp, e);
    context_set_speculating(&tk->context, true);
    return true;
}

/* Takes the next event and finds its LP, unless it needs more than the short path. Events come in
 * order, so it cannot be earlier than one of this stretch, which the frontier leaves out. */
ALWAYS_INLINE event *next_in_stretch(thread_kernel *tk, lp_record **lp, bool plainly)
{
    const slot *first = queue_peek_until(&tk->queue, &tk->optimistic_bound.time);
    if (UNLIKELY(!first || !slot_below(*first, tk->optimistic_bound) ||
                 first->event->flags & EVENT_CANCELLED))
        return NULL;
    event *e = first->event;
    *lp = population_record(&tk->context, e->receiver);
    if (UNLIKELY(!(plainly ? speculates_plainly(*lp, e) : speculates_simply(*lp, e)) ||
                 (e->key.time <= tk->log.frontier && is_straggler(tk, *lp, e))))
        return NULL;
    queue_pop(&tk->queue, first);
    prefetch_ahead(tk);
    return e;
}

/* Speculates on this event and the like ones after it, within one block of the log, whose counts
 * are brought up to date only at the end. Returns how many ran. */
ALWAYS_INLINE size_t speculate_stretch(thread_kernel *tk, lp_record *lp, event *e, size_t most,
                                       bool plainly)
{
    undo_log *log = &tk->log;
    undo_record *record = undo_log_place(log, &tk->context.heaps);
    double earliest = e->key.time;
    uint64_t number = log->next;
    uint64_t end = MIN(number + most, round_up(number + 1, BLOCK_RECORDS));
    bool closed;
    for (;; record = (undo_record *)((unsigned char *)record + log->record_size)) {
        if (!plainly)
            prefetch_beyond_records(tk);
        undo_log_fill(record, number++, lp, e);
        closed = speculate_simple_event(tk, record, lp, e, plainly);
        if (UNLIKELY(!closed || number == end || !(e = next_in_stretch(tk, &lp, plainly))))
            break;
    }
    size_t ran = number - log->next;
    undo_log_count(log, ran, earliest, record->time);
    if (!closed)
        speculation_end(tk, lp, record);
    return ran;
}

static NEVER_INLINE size_t plain_stretch(thread_kernel *tk, lp_record *lp, event *e, size_t most)
{
    return speculate_stretch(tk, lp, e, most, true);
}

static NEVER_INLINE size_t simple_stretch(thread_kernel *tk, lp_record *lp, event *e, size_t most)
{
    return speculate_stretch(tk, lp, e, most, false);
}

/* How many more events may be speculated or deferred. A window that is full of late events must not
 * shut out earlier ones, which hold back global time and would run one in each round. So the first
 * half of its span has further room, and the bound is lowered to that. */
static size_t room_in_window(thread_kernel *tk)
{
    size_t held = tk->log.live + tk->deferred.count;
    size_t window = tk->allowance.window;
    if (UNLIKELY(held >= window)) {
        tk->meter.effort.counts[COUNT_FULL_WINDOWS]++;
        stamp middle = {tk->gvt.time + (tk->log.frontier - tk->gvt.time) / 2, 0};
        tk->optimistic_bound = stamp_min(tk->optimistic_bound, stamp_max(middle, tk->gvt));
        window *= 3;
    }
    return held < window && speculation_bytes(tk) < tk->byte_allowance ? window - held : 0;
}

static NEVER_INLINE size_t optimistic_phase(thread_kernel *tk, size_t quota)
{
    context *c = &tk->context;
    size_t ran = 0;
    size_t room;
    context_set_speculating(c, true);
    for (event *e; ran < quota && (room = room_in_window(tk)) &&
                   (e = next_event(tk, &tk->optimistic_bound));) {
        lp_record *lp = roll_back_if_straggler(tk, population_record(c, e->receiver), e);
        if (LIKELY(speculates_plainly(lp, e) && c->timers.count == 0))
            ran += plain_stretch(tk, lp, e, MIN(quota - ran, room));
        else if (speculates_simply(lp, e))
            ran += simple_stretch(tk, lp, e, MIN(quota - ran, room));
        else
            ran += speculate_in_full(tk, lp, e);
    }
    context_set_speculating(c, false);
    bounds_update(tk);
    tk->meter.effort.counts[COUNT_SPECULATED] += (double)ran;
    return ran;
}

/* Does what the short path would have done, had its handler failed and returned. A stretch has yet
 * to count its records, of which the LP's latest is the last. */
static void recover(thread_kernel *tk)
{
    context *c = &tk->context;
    lp_record *lp = context_record(c);
    if (!context_speculates(c)) {
        commit_and_release(tk, lp, (event *)c->running);
        return;
    }
    undo_log *log = &tk->log;
    undo_record *record = undo_log_at(log, lp->latest);
    undo_log_count(log, lp->latest + 1 - log->next, undo_log_at(log, log->next)->time,
                   record->time);
    speculation_end(tk, lp, record);
    context_set_speculating(c, false);
    bounds_update(tk);
}

typedef struct {
    thread_kernel *tk;
    phase *run;
    size_t quota, ran;
} phase_call;

static void call_phase(void *data)
{
    phase_call *call = data;
    thread_kernel *tk = call->tk;
    call->ran =
        tk->survey.stride ? survey_phase(tk, call->run, call->quota) : call->run(tk, call->quota);
}

/* One guard serves the whole phase, so that containing faults costs an event nothing. */
static size_t run_phase(thread_kernel *tk, phase *run, size_t quota)
{
    phase_call call = {tk, run, quota, 1};
    if (!is_guarded(&tk->context))
        call_phase(&call);
    else if (!guard_run(&tk->context, call_phase, &call))
        recover(tk);
    return call.ran;
}

/* Few enough events that a round can finish before the window fills. A round waits for the slowest
 * thread, which lags by some three turns more with each doubling of the threads. */
static size_t longest_speculation(size_t window, unsigned threads)
{
    return window / (2 + 3 * highest_bit(MAX(threads, 2))) + 1;
}

/* Runs up to `*quota` unsafe events, and lowers it to what it set out to run. */
static size_t speculate(thread_kernel *tk, size_t *quota)
{
    if (!stamp_before(STAMP_ZERO, tk->optimistic_bound))
        return 0;
    eets_consider(tk, MOMENT_OUT_OF_SAFE_EVENTS);
    size_t most = longest_speculation(tk->allowance.window, tk->shared->active);
    /* A window that cuts a lengthened turn short is too small as well. */
    if (*quota > most && meter_turn_seconds(&tk->meter) > TURN_SECONDS)
        tk->meter.effort.counts[COUNT_FULL_WINDOWS]++;
    *quota = MIN(*quota, most);
    if (tk->context.world->settings.sync != HPSK_SYNC_ADAPTIVE)
        return run_phase(tk, optimistic_phase, *quota);
    size_t ran = 0;
    for (const slot *first;
         ran < *quota && (first = queue_peek_until(&tk->queue, &tk->limit.time));) {
        double time = time_from_bits(first->time);
        prospect ahead = {time - tk->horizon.time, time - tk->gvt.time, tk->log.live,
                          tk->allowance.undoing_ratio};
        size_t batch = judge_batch(&tk->judge, &ahead, *quota - ran);
        size_t done = run_phase(tk, optimistic_phase, batch);
        judge_batch_ran(&tk->judge, done, tk->context.now.time);
        ran += done;
        if (done < MAX(batch, 1))
            break;
    }
    return ran;
}

static void begin_run(thread_kernel *tk, stamp start, stamp end)
{
    tk->start = tk->gvt = tk->horizon = start;
    tk->limit = end;
    tk->stage = STAGE_RUNNING;
    tk->runs++;
    if (tk->context.thread < tk->shared->active) /* or else thread 0 looks after its heaps */
        tk->context.heaps.held_up = stamp_before(start, end) ? tk->shared->active - 1 : 0;
    tk->meter.since = wall_seconds();
    tk->idle.since = tk->idle.next_step_aside = 0;
    bounds_update(tk);
    tk->safe_bound = tk->optimistic_bound = STAMP_ZERO; /* until a round has told all of any stop */
}

static void take_turns(thread_kernel *tk)
{
    meter *m = &tk->meter;
    while (eets_catch_up(tk)) {
        context_set_activity(&tk->context, ACTIVITY_QUEUE);
        meter_switch(m, COST_EVENTS);
        double began = m->since;
        size_t ran = run_phase(tk, conservative_phase, m->turn);

        size_t left = m->turn - ran;
        size_t speculated = left > 0 ? speculate(tk, &left) : 0;
        ran += speculated;
        if (ran > 0) {
            meter_switch(m, COST_ROUNDS);
            meter_count_turn(m, ran, m->since - began);
            tk->idle.since = 0;
            atomic_store_explicit(&tk->context.usual_seconds, (float)m->event_seconds,
                                  memory_order_relaxed);
        }

        context_set_activity(&tk->context, ACTIVITY_COMMUNICATION);
        /* Before the round, so that a thread that waits takes in its mail while this one does. */
        unsigned batches = mail_flush(tk);
        if (ran > 0 && batches > 1)
            meter_count_batches(m, batches, wall_seconds() - m->since);
        eets_consider(tk, speculated < left ? MOMENT_BLOCKED : MOMENT_TURN_DONE);
        mail_flush(tk);
        if (ran == 0) {
            m->current = COST_IDLE;
            idle(tk);
        } else if (tk->refreshes) {
            refresh_when_due(tk);
        }
        meter_switch(m, COST_IDLE); /* unless there is news */
    }
}

void thread_kernel_run(thread_kernel *tk, stamp start, stamp end)
{
    begin_run(tk, start, end);
    step_aside(tk);
    if (migration_wait_while_parked(tk))
        take_turns(tk);
    if (tk->context.thread == 0)
        migration_dismiss_parked(tk);
    context_set_activity(&tk->context, ACTIVITY_IDLE);
}
