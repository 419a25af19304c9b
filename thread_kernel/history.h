/* Speculation: running an event so that it can be undone, rolling back, and fossil collection. */
#ifndef HPSK_THREAD_KERNEL_HISTORY_H
#define HPSK_THREAD_KERNEL_HISTORY_H

#include "kernel/handlers.h"
#include "kernel/population.h"
#include "thread_kernel/mail.h"

/* How an event's changes to the state are undone. */
typedef enum {
    UNDO_COPY,    /* the record holds the state from before */
    UNDO_JOURNAL, /* the record holds the journal's position from before */
    UNDO_REVERSE, /* by the model's reverse handler */
    UNDO_BIRTH,
    UNDO_NOTHING /* the LP was not alive */
} undo_method;

#define INLINE_SENDS 3

/* What a record holds beyond the common case: sent events, then the note, then the output. */
typedef struct {
    size_t sent_count, note_size, printed_size, recorded;
    unsigned stack;
    event *sent[];
} history_annex;

/* One speculative run of an event. An LP's records form a list from its latest to its oldest. */
typedef struct history_record {
    event *event; /* NULL once undone or committed */
    struct history_record *older;
    struct history_record **referrer; /* the LP's `latest`, or the next record's `older` */
    double time;
    uint32_t depth;
    uint32_t bytes; /* that this run ties up */
    uint16_t owner;
    uint8_t stack, outcome, method, batch;
    uint8_t sent_count;
    bool plain; /* committing it is a matter of counting */
    bool has_annex;
    union {
        event *sent[INLINE_SENDS];
        history_annex *annex;
    };
    lp_core before;
    unsigned char saved[];
} history_record;

/* The LP's latest record, or a blank one. Whether it has one is too hard to predict for a branch.
 */
ALWAYS_INLINE history_record *history_latest(const thread_kernel *tk, const lp_record *lp)
{
    uintptr_t latest = (uintptr_t)lp->latest;
    uintptr_t blank = (uintptr_t)tk->history.blank & -(uintptr_t)(latest == 0);
    return (history_record *)(latest | blank); /* NOLINT(performance-no-int-to-ptr) */
}

ALWAYS_INLINE history_record *history_open(thread_kernel *tk, lp_record *lp, event *e,
                                           undo_method method, size_t saved_size)
{
    size_t size = sizeof(history_record) + saved_size;
    unsigned stack = heap_stack(HEAP_RECORDS, size);
    history_record *record = heap_need(&tk->context.heaps, stack, size);
    heap_prefetch(&tk->context.heaps, stack, 2);
    record->event = e;
    record->older = lp->latest;
    record->referrer = &lp->latest;
    record->time = e->key.time;
    record->has_annex = false;
    record->depth = (uint32_t)event_stamp(e).depth;
    record->bytes = (uint32_t)size;
    record->owner = (uint16_t)tk->context.thread;
    record->stack = (uint8_t)stack;
    record->outcome = 0;
    record->batch = tk->judge.current;
    record->method = (uint8_t)method;
    record->plain = lp_has(lp, LP_PLAIN);
    record->before = lp->core;
    history_latest(tk, lp)->referrer = &record->older;
    lp->latest = record;
    ARRAY_PUSH(&tk->context.account, tk->history.entries,
               ((history_entry){time_bits(e->key.time), record}));
    tk->history.live++;
    return record;
}

/* Keeps what the handler did in its record and posts its events. If the handler failed or asked to
 * stop, undoes it instead, and the LP waits until it is safe. */
void history_close(thread_kernel *tk, lp_record *lp, history_record *record);

ALWAYS_INLINE void history_post_sent(thread_kernel *tk, history_record *record, event **kept)
{
    context *c = &tk->context;
    size_t bytes = record->bytes;
    for (size_t i = 0; i < c->sent.count; i++) {
        kept[i] = c->sent.items[i].event;
        kept[i]->flags |= EVENT_SPECULATIVE;
        bytes += sizeof(event) + kept[i]->size;
        heap_prefetch(&c->heaps, kept[i]->stack, 1);
    }
    record->bytes = (uint32_t)MIN(bytes, UINT32_MAX);
    tk->history.bytes += record->bytes;
    mail_post_sent(tk);
}

/* Both take an event that is not earlier than any in its LP's history. */
ALWAYS_INLINE void history_speculate_plain(thread_kernel *tk, lp_record *lp, event *e)
{
    context *c = &tk->context;
    size_t room = c->directory.stride - sizeof *lp;
    history_record *record = history_open(tk, lp, e, UNDO_COPY, room);
    memcpy(record->saved, lp->state, 16);
    for (size_t at = 16; at < room; at += CACHE_LINE)
        memcpy(record->saved + at, lp->state + at, CACHE_LINE);
    handle_plain_event(c, lp, e);
    if (UNLIKELY(c->outcome || c->sent.count > INLINE_SENDS)) {
        history_close(tk, lp, record);
        return;
    }
    record->sent_count = (uint8_t)c->sent.count;
    history_post_sent(tk, record, record->sent);
}

void history_speculate(thread_kernel *tk, lp_record *lp, event *e);

/* Whether the event, whose LP is not plain, may run before it is safe. */
bool history_may_speculate(thread_kernel *tk, lp_record *lp, const event *e);

/* Undoes the LP's events from `key` on, returns them to the queue, and cancels what they sent. */
void history_roll_back(thread_kernel *tk, lp_record *lp, const event_key *key);

/* Rolls back what the LP has run past this event. Returns its record, which may have changed. */
ALWAYS_INLINE lp_record *history_make_way(thread_kernel *tk, lp_record *lp, const event *e)
{
    if (LIKELY(e->key.time > history_latest(tk, lp)->time) || !lp->latest ||
        !key_before(&e->key, &lp->latest->event->key))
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

void history_undo_all(thread_kernel *tk);

/* Gives up speculation as memory runs short, and fails the run once the limit is passed anyway. */
void history_mind_memory(thread_kernel *tk);

/* Commits an event that has run, with its outcome in the context, and frees it. */
void history_commit_event(thread_kernel *tk, lp_record *lp, event *e);

#endif
