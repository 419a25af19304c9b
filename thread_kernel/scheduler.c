#include "thread_kernel/scheduler.h"

#include "kernel/population.h"
#include "thread_kernel/bounds.h"
#include "thread_kernel/eets.h"
#include "thread_kernel/idle.h"
#include "thread_kernel/migration.h"
#include "thread_kernel/undo/fossil.h"
#include "thread_kernel/undo/journal.h"
#include "thread_kernel/undo/rollback.h"
#include "thread_kernel/undo/speculation.h"

#define SECONDS_BETWEEN_SAMPLES 20e-6
#define EVENTS_BEFORE_SAMPLE 4 /* a turn's first events are not typical */

/* The queue knows which events come next. Fetch one far ahead, and the LP of a nearer one. */
ALWAYS_INLINE void prefetch_ahead(const thread_kernel *tk)
{
    const directory *d = &tk->context.directory;
    const slot *next = tk->queue.next;
    __builtin_prefetch(next[QUEUE_LOOKAHEAD].event);
    uintptr_t offset = (next[QUEUE_LOOKAHEAD / 2].event->receiver - d->first) * d->stride;
    prefetch_for_writing((uintptr_t)d->records + offset);
    prefetch_for_writing((uintptr_t)d->records + offset + d->stride - 1);
}

/* For speculation, also what a nearer event's LP needs for its journal. */
ALWAYS_INLINE void prefetch_journal(const thread_kernel *tk)
{
    const directory *d = &tk->context.directory;
    hpsk_id soon = tk->queue.next[QUEUE_LOOKAHEAD / 4].event->receiver;
    if (UNLIKELY(!directory_covers(d, soon)))
        return;
    lp_record *lp = directory_record(d, soon);
    __builtin_prefetch(lp->extras, 1);
    __builtin_prefetch(lp_state(lp), 1);
}

/* Takes the next event earlier than `bound` that is not cancelled; NULL if there is none. */
ALWAYS_INLINE event *next_event(thread_kernel *tk, const stamp *bound)
{
    for (;;) {
        const slot *first = queue_peek(&tk->queue);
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
    lp = roll_back_if_straggler(tk, lp, e);
    if (latest_record(tk, lp)) {
        commit_lp(tk, lp);
        lp = population_record(c, e->receiver);
    }
    lp->latest = 0;
    lp->core.marks &= ~(uint64_t)LP_WAITING;
    journal_record_safe(tk, lp, e);
    handle_event(c, lp, e);
    commit_and_release(tk, lp, e);
    mail_post_sent(tk);
}

/* Runs an event once and for all, with no state saving. */
ALWAYS_INLINE void run_safe(thread_kernel *tk, lp_record *lp, event *e, bool alone)
{
    context *c = &tk->context;
    if (UNLIKELY(lp->latest >= tk->log.oldest ||
                 (lp->core.marks & (LP_PLAIN | LP_WAITING)) != LP_PLAIN)) {
        run_safe_in_full(tk, lp, e);
        return;
    }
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
    tk->judge.yield += (uint32_t)ran;
    return ran;
}

/* For an LP that is not plain, or may not speculate. Returns whether the event ran. */
static NEVER_INLINE bool speculate_in_full(thread_kernel *tk, lp_record *lp, event *e)
{
    prefetch_journal(tk);
    if (!lp_has(lp, LP_CONSERVATIVE | LP_WAITING) && speculation_allowed(tk, lp, e)) {
        speculate_event(tk, lp, e);
        return true;
    }
    if (!slot_below(slot_of(e), tk->final_bound)) {
        slot_heap_push(&tk->context.account, &tk->deferred, slot_of(e));
        return false;
    }
    tk->context.speculating = false;
    run_safe_in_full(tk, lp, e);
    tk->context.speculating = true;
    return true;
}

static inline bool speculates_plainly(const lp_record *lp)
{
    return (lp->core.marks & (LP_PLAIN | LP_WAITING | LP_CONSERVATIVE)) == LP_PLAIN;
}

/* Takes the next event and finds its LP, unless it needs more than the short path. Events come in
 * order, so it cannot be earlier than one of this stretch, which the frontier leaves out. */
ALWAYS_INLINE event *next_plain_event(thread_kernel *tk, lp_record **lp)
{
    const slot *first = queue_peek(&tk->queue);
    if (UNLIKELY(!first || !slot_below(*first, tk->optimistic_bound) ||
                 first->event->flags & EVENT_CANCELLED))
        return NULL;
    event *e = first->event;
    *lp = population_record(&tk->context, e->receiver);
    if (UNLIKELY(!speculates_plainly(*lp) ||
                 (e->key.time <= tk->log.frontier && is_straggler(tk, *lp, e))))
        return NULL;
    queue_pop(&tk->queue, first);
    prefetch_ahead(tk);
    return e;
}

/* Speculates on this event and the plain ones after it, within one block of the log, whose counts
 * are brought up to date only at the end. Returns how many ran. */
static NEVER_INLINE size_t speculate_stretch(thread_kernel *tk, lp_record *lp, event *e,
                                             size_t most)
{
    undo_log *log = &tk->log;
    undo_record *record = undo_log_place(log, &tk->context.heaps);
    double earliest = e->key.time;
    uint64_t number = log->next;
    uint64_t end = MIN(number + most, round_up(number + 1, BLOCK_RECORDS));
    bool closed;
    for (;; record = (undo_record *)((unsigned char *)record + log->record_size)) {
        undo_log_fill(record, number++, lp, e);
        closed = speculate_plain_event(tk, record, lp, e);
        if (UNLIKELY(!closed || number == end || !(e = next_plain_event(tk, &lp))))
            break;
    }
    size_t ran = number - log->next;
    undo_log_count(log, ran, earliest, record->time);
    if (!closed)
        speculation_end(tk, lp, record);
    return ran;
}

/* How many more events may be speculated or parked. */
static size_t room_in_window(thread_kernel *tk)
{
    size_t held = tk->log.live + tk->deferred.count;
    if (LIKELY(held < tk->pace.window))
        return speculation_bytes(tk) < tk->pace.allowance ? tk->pace.window - held : 0;
    tk->pace.epoch.window_filled = true;
    return 0;
}

static NEVER_INLINE size_t optimistic_phase(thread_kernel *tk, size_t quota)
{
    context *c = &tk->context;
    size_t ran = 0;
    size_t room;
    c->speculating = true;
    for (event *e; ran < quota && (room = room_in_window(tk)) &&
                   (e = next_event(tk, &tk->optimistic_bound));) {
        lp_record *lp = roll_back_if_straggler(tk, population_record(c, e->receiver), e);
        if (LIKELY(speculates_plainly(lp)))
            ran += speculate_stretch(tk, lp, e, MIN(quota - ran, room));
        else
            ran += speculate_in_full(tk, lp, e);
    }
    c->speculating = false;
    tk->pace.epoch.speculated += ran;
    return ran;
}

typedef size_t phase(thread_kernel *tk, size_t quota);

/* Runs a phase, and now and then times one of its events for the balancer. */
static size_t run_phase(thread_kernel *tk, phase *run, size_t quota)
{
    if (!tk->sampler.on || tk->pace.turn_began < tk->sampler.due)
        return run(tk, quota);
    size_t before = MIN(quota - 1, EVENTS_BEFORE_SAMPLE);
    size_t ran = run(tk, before);
    const slot *next = ran == before ? queue_peek(&tk->queue) : NULL;
    if (!next)
        return ran;
    work_sample sample = {next->event->key.sender, next->event->receiver, wall_seconds()};
    if (run(tk, 1) == 0)
        return ran;
    sample.seconds = wall_seconds() - sample.seconds;
    tk->sampler.samples[tk->sampler.taken++ % WORK_SAMPLES] = sample;
    tk->sampler.due = tk->pace.turn_began + SECONDS_BETWEEN_SAMPLES;
    return ran + 1 + run(tk, quota - ran - 1);
}

/* Runs up to `*quota` unsafe events, and lowers it to what it set out to run. */
static size_t speculate(thread_kernel *tk, size_t *quota)
{
    bool adaptive = tk->context.world->settings.sync == HPSK_SYNC_ADAPTIVE;
    /* With more threads than CPUs and safe work in every round, others have better use for this
     * CPU. */
    if (!stamp_before(STAMP_ZERO, tk->optimistic_bound) ||
        (tk->shared->crowded && tk->judge.cautious))
        return 0;
    eets_consider(tk, adaptive && tk->judge.cautious ? MOMENT_BLOCKED : MOMENT_OUT_OF_SAFE_EVENTS);
    *quota = MIN(*quota, pace_speculation(&tk->pace));
    if (!adaptive)
        return run_phase(tk, optimistic_phase, *quota);
    if (tk->judge.cautious)
        *quota = MIN(*quota, judge_cautious_batch(tk));
    size_t ran = 0;
    for (size_t batch = 1, done = 1;
         done == batch && ran < *quota && (batch = judge_batch(tk, *quota - ran)); ran += done) {
        done = run_phase(tk, optimistic_phase, batch);
        judge_batch_ran(tk, done);
    }
    return ran;
}

static void begin_run(thread_kernel *tk, stamp start, stamp end)
{
    tk->start = tk->gvt = tk->horizon = start;
    tk->limit = end;
    tk->stage = STAGE_RUNNING;
    tk->runs++;
    tk->pace.turn_began = wall_seconds();
    tk->pace.idle_since = tk->pace.next_step_aside = 0;
    bounds_update(tk);
    tk->safe_bound = tk->optimistic_bound = STAMP_ZERO; /* until a round has told all of any stop */
}

static void take_turns(thread_kernel *tk)
{
    while (eets_catch_up(tk)) {
        context_set_activity(&tk->context, ACTIVITY_QUEUE);
        size_t ran = run_phase(tk, conservative_phase, tk->pace.turn);

        size_t left = tk->pace.turn - ran;
        size_t speculated = left > 0 ? speculate(tk, &left) : 0;

        context_set_activity(&tk->context, ACTIVITY_COMMUNICATION);
        eets_consider(tk, speculated < left ? MOMENT_BLOCKED : MOMENT_TURN_DONE);
        mail_flush(tk);
        pace_end_turn(&tk->pace, ran + speculated);
        if (ran + speculated == 0)
            idle(tk);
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
