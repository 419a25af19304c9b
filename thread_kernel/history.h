/* Speculation: running an event so that it can be undone, rolling back, and fossil collection. */
#ifndef HPSK_THREAD_KERNEL_HISTORY_H
#define HPSK_THREAD_KERNEL_HISTORY_H

#include "kernel/handlers.h"
#include "kernel/population.h"
#include "thread_kernel/mail.h"

void history_init(thread_kernel *tk);

/* The LP's latest record, or NULL if none of its events can be undone. */
ALWAYS_INLINE history_record *history_latest(const thread_kernel *tk, const lp_record *lp)
{
    return undo_log_find(&tk->history, lp->latest);
}

ALWAYS_INLINE void history_open(const thread_kernel *tk, history_record *record,
                                const lp_record *lp, undo_method method)
{
    record->method = (uint8_t)method;
    record->outcome = 0;
    record->batch = tk->judge.current;
    record->before = lp->core;
}

/* Keeps what the handler did in its record and posts its events. If the handler failed or asked to
 * stop, undoes it instead, and the LP waits until it is safe. */
void history_close(thread_kernel *tk, lp_record *lp, history_record *record);

/* Posts what the handler sent, and lists it in `kept`. */
ALWAYS_INLINE void history_post_sent(thread_kernel *tk, event **kept, size_t count)
{
    const outgoing *sent = tk->context.sent.items;
    tk->context.sent.count = 0;
    for (size_t i = 0; i < count; i++)
        mail_post_event(tk, sent[i].route, kept[i] = sent[i].event);
}

/* At least what the live records tie up. A plain one counts as the most that it can. */
static inline size_t history_bytes(const thread_kernel *tk)
{
    const undo_log *log = &tk->history;
    return log->bytes + log->live * (log->record_size + INLINE_SENDS * SMALL_EVENT);
}

/* A state is 16 bytes and whole cache lines. */
ALWAYS_INLINE void history_copy_state(const thread_kernel *tk, history_record *record,
                                      const lp_record *lp)
{
    size_t stride = tk->context.directory.stride;
    memcpy(record->saved, lp->state, 16);
#pragma GCC unroll 4
    for (size_t at = 16; at < INLINE_STATE_LIMIT; at += CACHE_LINE) {
        if (sizeof *lp + at >= stride)
            break;
        memcpy(record->saved + at, lp->state + at, CACHE_LINE);
    }
}

/* Both take an event that is not earlier than any in its LP's history. This one takes its filled
 * record too, and returns false if that still needs history_close. */
ALWAYS_INLINE bool history_speculate_plain(thread_kernel *tk, history_record *record, lp_record *lp,
                                           event *e)
{
    context *c = &tk->context;
    history_open(tk, record, lp, UNDO_PLAIN);
    history_copy_state(tk, record, lp);
    handle_plain_event(c, lp, e);
    if (UNLIKELY((c->outcome | c->sent_bulk) || c->sent.count > INLINE_SENDS)) {
        record->method = UNDO_COPY;
        return false;
    }
    record->sent_count = (uint8_t)c->sent.count;
    record->bytes = 0;
    history_post_sent(tk, record->sent, c->sent.count);
    return true;
}

void history_speculate(thread_kernel *tk, lp_record *lp, event *e);

/* Whether the event, whose LP is not plain, may run before it is safe. */
bool history_may_speculate(thread_kernel *tk, lp_record *lp, const event *e);

/* Undoes the LP's events from `key` on, returns them to the queue, and cancels what they sent. */
void history_roll_back(thread_kernel *tk, lp_record *lp, const event_key *key);

ALWAYS_INLINE bool history_is_past(const thread_kernel *tk, const lp_record *lp, const event *e)
{
    const history_record *latest = history_latest(tk, lp);
    return latest && e->key.time <= latest->time && key_before(&e->key, &latest->event->key);
}

/* Rolls back what the LP has run past this event. Returns its record, which may have changed. */
ALWAYS_INLINE lp_record *history_make_way(thread_kernel *tk, lp_record *lp, const event *e)
{
    if (LIKELY(e->key.time > tk->history.frontier) || !history_is_past(tk, lp, e))
        return lp;
    history_roll_back(tk, lp, &e->key);
    return population_record(&tk->context, e->receiver);
}

/* An anti-event has come for this event, whether it is pending or has run. */
void history_annihilate(thread_kernel *tk, event *e);

/* Commits every event earlier than `bound`, below which nothing can roll back. */
void history_collect_fossils(thread_kernel *tk, stamp bound);

/* Commits all of one LP's history. */
void history_commit_lp(thread_kernel *tk, lp_record *lp);

/* Sets the log aside as `former_history`, for a new one whose numbers are greater than `after`. */
void history_start_anew(thread_kernel *tk, uint64_t after);

/* Copies in the live records of this thread's LPs from a log whose numbers are all lower. */
void history_take_over(thread_kernel *tk, const undo_log *from);

void history_undo_all(thread_kernel *tk);

/* Gives up speculation as memory runs short, and fails the run once the limit is passed anyway. */
void history_mind_memory(thread_kernel *tk);

/* Commits an event that has run, with its outcome in the context, and frees it. */
void history_commit_event(thread_kernel *tk, lp_record *lp, event *e);

#endif
