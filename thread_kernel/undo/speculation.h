/* Running an event so that it can be undone. */
#ifndef HPSK_THREAD_KERNEL_UNDO_SPECULATION_H
#define HPSK_THREAD_KERNEL_UNDO_SPECULATION_H

#include "kernel/calls/guard.h"
#include "kernel/handlers.h"
#include "kernel/population.h"
#include "thread_kernel/undo/journal.h"
#include "thread_kernel/undo/record.h"

void speculation_init(undo *u);

ALWAYS_INLINE void speculation_begin(undo_record *record, const lp_record *lp, undo_method method,
                                     bool uneventful)
{
    record->bytes = 0;
    record->method = method & 127;
    record->uneventful = uneventful;
    record->outcome = 0;
    record->before = lp->core;
}

/* Keeps what the handler did in its record, which is the last in the log, and posts its events. If
 * the handler failed, wrote to a standard stream, asked to stop or was postponed, undoes it
 * instead, and the LP waits until it is safe. */
void speculation_end(undo *u, lp_record *lp, undo_record *record);

/* Posts what the handler sent, and lists it in `kept`. */
ALWAYS_INLINE void speculation_post_sent(undo *u, event **kept, size_t count)
{
    const outgoing *sent = u->context->sent.items;
    u->context->sent.count = 0;
    for (size_t i = 0; i < count; i++) {
        kept[i] = sent[i].event;
        mail_post_event(u->mail, sent[i].route, outgoing_slot(&sent[i]));
    }
}

/* At least what the live records tie up. One that books no bytes counts as the most that it can
 * hold. */
static inline size_t speculation_bytes(const undo *u)
{
    const undo_log *log = &u->log;
    return log->bytes + log->live * (log->record_size + INLINE_SENDS * SMALL_EVENT);
}

/* A state is 16 bytes and whole cache lines. */
ALWAYS_INLINE void record_copy_state(const undo *u, undo_record *record, const lp_record *lp)
{
    size_t stride = u->context->directory.stride;
    memcpy(record->saved, lp->state, 16);
#pragma GCC unroll 4
    for (size_t at = 16; at < INLINE_STATE_LIMIT; at += CACHE_LINE) {
        if (sizeof *lp + at >= stride)
            break;
        memcpy(record->saved + at, lp->state + at, CACHE_LINE);
    }
}

/* The LPs that a stretch takes. Compact ones have the shortest path of all. A hookless one's state
 * fits a record, or its journal has room. A hooked one's state and note both fit. */
typedef enum { STRETCH_COMPACT, STRETCH_HOOKLESS, STRETCH_HOOKED } stretch_kind;

ALWAYS_INLINE bool fits_stretch(const undo *u, const lp_record *lp, const event *e,
                                stretch_kind kind)
{
    unsigned barred = LP_WAITING | LP_CONSERVATIVE;
    if (kind == STRETCH_COMPACT)
        return (lp->core.marks & (LP_COMPACT | barred)) == LP_COMPACT &&
               !(e->flags & (EVENT_TIMER | EVENT_CANCELLED));
    if (kind == STRETCH_HOOKLESS)
        return is_hookless(lp, e) && !lp_has(lp, barred) &&
               (lp_has(lp, LP_COMPACT) || journal_has_room(lp, e));
    barred |= LP_HOOKLESS | LP_HAS_HEAP | LP_STATE_APART;
    return (lp->core.marks & (LP_ALIVE | barred)) == LP_ALIVE &&
           !(e->flags & (EVENT_BIRTH | EVENT_REVOKED)) && u->note_at > 0;
}

/* The handler writes its note straight into the record. The stretch puts `note` back as it ends. */
ALWAYS_INLINE void speculation_begin_hooked(undo *u, undo_record *record, const lp_record *lp)
{
    context *c = u->context;
    const hpsk_lp_type *type = &c->types[core_type(&lp->core)];
    speculation_begin(record, lp, type->reverse ? UNDO_REVERSE : UNDO_COPY, !type->commit);
    if (!type->reverse || is_guarded(c))
        record_copy_state(u, record, lp);
    c->note = memset((unsigned char *)record + u->note_at, 0, type->note_size);
}

/* Lists the timers that the handler revoked, if that is all that stands in the short path's way. */
bool speculation_end_revoking(undo *u, undo_record *record);

/* Both take an event that is not earlier than any in its LP's records. This one takes its filled
 * record too, and returns false if that still needs speculation_end. */
ALWAYS_INLINE bool speculate_in_stretch(undo *u, undo_record *record, lp_record *lp, event *e,
                                        stretch_kind kind)
{
    context *c = u->context;
    uint64_t number = lp->latest;
    context_set_activity(c, ACTIVITY_SAVING);
    if (kind == STRETCH_HOOKED) {
        speculation_begin_hooked(u, record, lp);
    } else if (kind == STRETCH_COMPACT || lp_has(lp, LP_COMPACT)) {
        speculation_begin(record, lp, UNDO_COPY, true);
        record_copy_state(u, record, lp);
    } else {
        speculation_begin(record, lp, UNDO_APPEND, true);
        journal_append(lp, e);
    }
    if (kind == STRETCH_COMPACT)
        handle_compact_event(c, lp, e);
    else
        handle_hookless_event(c, lp, e);
    if (UNLIKELY((c->outcome | c->sent_bulk) || c->sent.count > INLINE_SENDS ||
                 lp->latest != number))
        return lp->latest == number && speculation_end_revoking(u, record);
    record->sent_count = (uint8_t)c->sent.count;
    speculation_post_sent(u, record->sent, c->sent.count);
    return true;
}

void speculate_any_event(undo *u, lp_record *lp, event *e);

/* Whether the event may run before it is safe. */
bool speculation_allowed(undo *u, lp_record *lp, const event *e);

#endif
