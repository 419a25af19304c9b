/* Running an event so that it can be undone. */
#ifndef HPSK_THREAD_KERNEL_UNDO_SPECULATION_H
#define HPSK_THREAD_KERNEL_UNDO_SPECULATION_H

#include "kernel/handlers.h"
#include "kernel/population.h"
#include "thread_kernel/mail/mail.h"
#include "thread_kernel/undo/journal.h"
#include "thread_kernel/undo/record.h"

void speculation_init(thread_kernel *tk);

ALWAYS_INLINE void speculation_begin(const thread_kernel *tk, undo_record *record,
                                     const lp_record *lp, undo_method method, bool simple)
{
    record->bytes = 0;
    record->method = method & 127;
    record->simple = simple;
    record->outcome = 0;
    record->batch = tk->judge.current;
    record->before = lp->core;
}

/* Keeps what the handler did in its record and posts its events. If the handler failed or asked to
 * stop, undoes it instead, and the LP waits until it is safe. */
void speculation_end(thread_kernel *tk, lp_record *lp, undo_record *record);

/* Posts what the handler sent, and lists it in `kept`. */
ALWAYS_INLINE void speculation_post_sent(thread_kernel *tk, event **kept, size_t count)
{
    const outgoing *sent = tk->context.sent.items;
    tk->context.sent.count = 0;
    for (size_t i = 0; i < count; i++) {
        kept[i] = sent[i].event;
        mail_post_event(tk, sent[i].route, outgoing_slot(&sent[i]));
    }
}

/* At least what the live records tie up. One that books no bytes counts as the most that it can
 * hold. */
static inline size_t speculation_bytes(const thread_kernel *tk)
{
    const undo_log *log = &tk->log;
    return log->bytes + log->live * (log->record_size + INLINE_SENDS * SMALL_EVENT);
}

/* A state is 16 bytes and whole cache lines. */
ALWAYS_INLINE void record_copy_state(const thread_kernel *tk, undo_record *record,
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

/* Whether the event may take the short path: its LP's state fits a record, or its journal has room.
 */
ALWAYS_INLINE bool speculates_simply(const lp_record *lp, const event *e)
{
    return is_simple(lp, e) && !lp_has(lp, LP_WAITING | LP_CONSERVATIVE) &&
           (lp_has(lp, LP_PLAIN) || journal_has_room(lp, e));
}

/* The shortest path of all. */
ALWAYS_INLINE bool speculates_plainly(const lp_record *lp, const event *e)
{
    return (lp->core.marks & (LP_PLAIN | LP_WAITING | LP_CONSERVATIVE)) == LP_PLAIN &&
           !(e->flags & (EVENT_TIMER | EVENT_CANCELLED));
}

/* Lists the timers that the handler revoked, if that is all that stands in the short path's way. */
bool speculation_end_revoking(thread_kernel *tk, undo_record *record);

/* Both take an event that is not earlier than any in its LP's records. This one takes its filled
 * record too, and returns false if that still needs speculation_end. */
ALWAYS_INLINE bool speculate_simple_event(thread_kernel *tk, undo_record *record, lp_record *lp,
                                          event *e, bool plainly)
{
    context *c = &tk->context;
    context_set_activity(c, ACTIVITY_SAVING);
    if (plainly || lp_has(lp, LP_PLAIN)) {
        speculation_begin(tk, record, lp, UNDO_COPY, true);
        record_copy_state(tk, record, lp);
    } else {
        speculation_begin(tk, record, lp, UNDO_APPEND, true);
        journal_append(lp, e);
    }
    if (plainly)
        handle_plain_event(c, lp, e);
    else
        handle_simple_event(c, lp, e);
    if (UNLIKELY((c->outcome | c->sent_bulk) || c->sent.count > INLINE_SENDS))
        return speculation_end_revoking(tk, record);
    record->sent_count = (uint8_t)c->sent.count;
    speculation_post_sent(tk, record->sent, c->sent.count);
    return true;
}

void speculate_event(thread_kernel *tk, lp_record *lp, event *e);

/* Whether the event may run before it is safe. */
bool speculation_allowed(thread_kernel *tk, lp_record *lp, const event *e);

#endif
