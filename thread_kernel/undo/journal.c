#include "thread_kernel/undo/journal.h"

#include "kernel/calls/lp_heap.h"
#include "kernel/handlers.h"
#include "thread_kernel/undo/record.h"

#define SMALLEST_LOG 512
#define TIMED_IMAGE 1024 /* a smaller one takes no longer than a look at the clock */

static void free_segment(undo *u, journal_segment *segment)
{
    if (segment)
        mail_release_block(u->mail, segment->owner, segment->stack, segment);
}

static journal_position position_before(const undo_record *record)
{
    journal_position before;
    memcpy(&before, record->saved, sizeof before);
    return before;
}

static unsigned char *image_of(const journal_position *journal)
{
    return journal->segment->log + journal->room;
}

/* A long log is memory to touch, so it stays a part of the image unless events are large. An event
 * that is dearer to copy than the image is not logged at all. */
static size_t log_size(const undo *u, size_t image_size, const event *e)
{
    size_t entry = journal_entry_size(e);
    double interval = sqrt(u->allowance->interval_factor * (double)image_size);
    size_t most =
        MIN(MAX(image_size / 4, MIN(8 * entry, MAX(image_size, SMALLEST_LOG))), HPSK_MAX_BLOCK);
    size_t size = (size_t)MIN(interval * (double)entry, (double)most);
    return size < 2 * entry ? 0 : round_up(size, _Alignof(event));
}

/* If no earlier event can still be undone, the old segment is done with, and may serve again. */
void journal_begin_segment(undo *u, lp_record *lp, const event *e, undo_record *record)
{
    context *c = u->context;
    journal_position before = lp->extras->journal;
    size_t image = lp_image_size(c, lp);
    size_t fixed = sizeof(journal_segment) + round_up(image, _Alignof(event));
    size_t log = log_size(u, image, e);
    bool timed = image >= TIMED_IMAGE;
    journal_segment *segment = before.segment;
    if (timed)
        meter_switch(u->meter, segment ? COST_SAVING : COST_FIRST_SAVING);
    if (segment && !undo_log_find(&u->log, record->older) && fixed + log / 2 <= segment->size) {
        before = (journal_position){0};
    } else {
        unsigned stack = heap_stack(HEAP_RECORDS, fixed + log);
        size_t size = stack == OVERSIZE_STACK ? fixed + log : class_size(size_class(fixed + log));
        segment = heap_need(&c->heaps, stack, size);
        *segment = (journal_segment){c->thread, stack, size};
    }
    memcpy(record->saved, &before, sizeof before);
    lp->extras->journal = (journal_position){segment, 0, (uint32_t)MIN(log, segment->size - fixed)};
    lp_image_save(c, lp, image_of(&lp->extras->journal));
    if (log > 0)
        journal_append(lp, e);
    if (timed) {
        meter_switch(u->meter, COST_EVENTS);
        u->meter->effort.counts[COUNT_IMAGE_BYTES] += (double)image;
    }
}

bool journal_affordable(undo *u, lp_record *lp, const event *e)
{
    context *c = u->context;
    const memory_budget *budget = &c->world->budget;
    size_t needed = 2 * lp_image_size(c, lp) + journal_entry_size(e);
    return memory_used(budget) + needed < memory_for_speculation(budget) && lp_try_extras(c, lp);
}

bool journal_undo(undo *u, lp_record *lp, const undo_record *record)
{
    journal_position *journal = &lp->extras->journal;
    if (record->method == UNDO_APPEND) {
        journal->used -= (uint32_t)journal_entry_size(record->event);
        return true;
    }
    lp_image_restore(u->context, lp, image_of(journal));
    free_segment(u, journal->segment);
    *journal = position_before(record);
    return false;
}

void journal_rebuild(undo *u, lp_record *lp)
{
    context *c = u->context;
    const journal_position *journal = &lp->extras->journal;
    lp_image_restore(c, lp, image_of(journal));
    context_set_phase(c, PHASE_REPLAY);
    for (size_t at = 0; at < journal->used;) {
        const event *e = (const event *)(journal->segment->log + at);
        handle_event(c, lp, e);
        if (c->abandoned) {
            /* It returned the first time, so the handler depends on more than its LP. */
            c->raised.key = e->key;
            failure_keep_first(&c->failed, &c->raised);
            bounds_update(u->bounds);
            break;
        }
        c->outcome = 0;
        at += journal_entry_size(e);
    }
    forget_outcome(c);
}

void journal_commit(undo *u, const undo_record *record)
{
    free_segment(u, position_before(record).segment);
}

void journal_drop(undo *u, lp_record *lp)
{
    if (!lp->extras)
        return;
    free_segment(u, lp->extras->journal.segment);
    lp->extras->journal = (journal_position){0};
}
