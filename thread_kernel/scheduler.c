/* The main loop of a thread kernel, and its two phases. */
#include "kernel/population.h"
#include "thread_kernel/eets.h"
#include "thread_kernel/history.h"
#include "thread_kernel/idle.h"
#include "thread_kernel/journal.h"

#define PLENTY_OF_SAFE_EVENTS 128

/* The queue knows which events come next. Fetch one far ahead, and the LP of a nearer one. */
ALWAYS_INLINE void prefetch_ahead(const thread_kernel *tk)
{
    const directory *d = &tk->context.directory;
    const slot *next = tk->queue.next;
    __builtin_prefetch(next[QUEUE_LOOKAHEAD].event);
    uintptr_t offset = (next[QUEUE_LOOKAHEAD / 2].event->receiver - d->first) * d->stride;
    const char *lp = (const char *)((uintptr_t)d->records + offset); /* NOLINT: only a hint */
    __builtin_prefetch(lp, 1);
}

/* For speculation, also the record that a nearer event's LP will be checked against. */
ALWAYS_INLINE void prefetch_history(const thread_kernel *tk)
{
    const directory *d = &tk->context.directory;
    hpsk_id soon = tk->queue.next[QUEUE_LOOKAHEAD / 4].event->receiver;
    if (UNLIKELY(!directory_covers(d, soon)))
        return;
    const lp_record *lp = directory_record(d, soon);
    __builtin_prefetch(history_latest(tk, lp), 1);
    if (UNLIKELY(lp->extras)) {
        __builtin_prefetch(lp->extras, 1);
        __builtin_prefetch(lp_state((lp_record *)lp), 1);
    }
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
    lp = history_make_way(tk, lp, e);
    if (lp->latest) {
 history_commit_lp(tk, lp);
        lp = population_record(c, e->receiver);
    }
    lp->core.marks &= ~(uint64_t)LP_WAITING;
    journal_record_safe(tk, lp, e);
    handle_event(c, lp, e);
    history_commit_event(tk, lp, e);
    mail_post_sent(tk);
}

/* Runs an event once and for all, with no state saving. */
ALWAYS_INLINE void run_safe(thread_kernel *tk, lp_record *lp, event *e)
{
    context *c = &tk->context;
    if (UNLIKELY(lp->latest || (lp->core.marks & (LP_PLAIN | LP_WAITING)) != LP_PLAIN)) {
        run_safe_in_full(tk, lp, e);
        return;
    }
    handle_plain_event(c, lp, e);
    if (UNLIKELY(c->outcome)) {
        history_commit_event(tk, lp, e);
    } else {
        count_committed(c, e);
        mail_release_committed(tk, e);
    }
    mail_post_sent(tk);
}

static NEVER_INLINE size_t conservative_phase(thread_kernel *tk, size_t quota)
{
    size_t ran = 0;
    for (event *e; ran < quota && (e = next_event(tk, &tk->safe_bound)); ran++)
        run_safe(tk, population_record(&tk->context, e->receiver), e);
 tk->pace.safe_in_round += ran;
 return ran;
}

/* For an LP that is not plain, or may not speculate. Returns whether the event ran. */
static NEVER_INLINE bool speculate_in_full(thread_kernel *tk, lp_record *lp, event *e)
{
    if (!lp_has(lp, LP_CONSERVATIVE | LP_WAITING) && history_may_speculate(tk, lp, e)) {
        history_speculate(tk, lp, e);
        return true;
    }
    if (!slot_below(slot_of(e), tk->final_bound)) {
        slot_heap_push(&tk->context.account, &tk->parked, slot_of(e));
        return false;
    }
    tk->context.speculating = false;
    run_safe_in_full(tk, lp, e);
    tk->context.speculating = true;
    return true;
}

static bool window_is_open(thread_kernel *tk)
{
    if (LIKELY(tk->history.live + tk->parked.count < tk->pace.window))
        return tk->history.bytes < tk->pace.allowance;
    tk->pace.epoch.window_filled = true;
    return false;
}

static NEVER_INLINE size_t optimistic_phase(thread_kernel *tk, size_t quota)
{
    context *c = &tk->context;
    size_t ran = 0;
    c->speculating = true;
    for (event *e; ran < quota && window_is_open(tk) && (e = next_event(tk, &tk->hope_bound));) {
        prefetch_history(tk);
 lp_record *lp = history_make_way(tk, population_record(c, e->receiver), e);
        if (LIKELY((lp->core.marks & (LP_PLAIN | LP_WAITING | LP_CONSERVATIVE)) == LP_PLAIN)) {
            history_speculate_plain(tk, lp, e);
            ran++;
        } else {
            ran += speculate_in_full(tk, lp, e);
        }
    }
    c->speculating = false;
    tk->pace.epoch.speculated += ran;
    return ran;
}

/* With more threads than CPUs and safe work in every round, another thread has better use for the CPU. */
static bool worth_speculating(const thread_kernel *tk)
{
    return stamp_before(STAMP_ZERO, tk->hope_bound) &&
           !(tk->board->crowded && tk->pace.safe_in_round >= PLENTY_OF_SAFE_EVENTS);
}

static void begin_run(thread_kernel *tk, stamp start, stamp end)
{
    tk->start = tk->gvt = tk->horizon = start;
    tk->limit = end;
    tk->stage = STAGE_RUNNING;
    tk->pace.turn_began = wall_seconds();
    tk->pace.idle_since = 0;
    thread_kernel_set_bounds(tk);
    tk->safe_bound = tk->hope_bound = STAMP_ZERO; /* until a round has told all of any stop */
}

void thread_kernel_run(thread_kernel *tk, stamp start, stamp end)
{
    begin_run(tk, start, end);
    while (eets_catch_up(tk)) {
        context_set_activity(&tk->context, ACTIVITY_QUEUE);
        size_t quota = tk->pace.turn;
        size_t ran = conservative_phase(tk, quota);

        if (ran < quota && worth_speculating(tk)) {
            eets_consider(tk, MOMENT_OUT_OF_SAFE_EVENTS);
            quota = MIN(quota, ran + pace_speculation(&tk->pace));
            ran += optimistic_phase(tk, quota - ran);
        }

        context_set_activity(&tk->context, ACTIVITY_COMMUNICATION);
        eets_consider(tk, ran < quota ? MOMENT_BLOCKED : MOMENT_TURN_DONE);
        mail_flush(tk);
        pace_end_turn(&tk->pace, ran);
        if (ran == 0)
            idle(tk);
    }
    context_set_activity(&tk->context, ACTIVITY_IDLE);
}
