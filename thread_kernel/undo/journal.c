#include "thread_kernel/undo/journal.h"

#include "kernel/calls/lp_heap.h"
#include "kernel/handlers.h"
#include "thread_kernel/mail/mail.h"
#include "thread_kernel/undo/record.h"

#define SECONDS_PER_BYTE_COPIED 4e-10 /* from memory that is not in the cache */

typedef struct journal_segment {
    unsigned char *log;
    size_t size;
    unsigned owner, stack;
    unsigned char image[];
} journal_segment;

static size_t entry_size(const event *e)
{
    return round_up(sizeof *e + e->size, _Alignof(event));
}

static bool has_room(const lp_record *lp, const event *e)
{
    return lp->extras && lp->extras->journal.segment &&
           entry_size(e) <= (size_t)(lp->extras->journal.end - lp->extras->journal.cursor);
}

static void append(journal_position *journal, const event *e)
{
    memcpy(journal->cursor, e, sizeof *e + e->size);
    journal->cursor += entry_size(e);
}

static void free_segment(thread_kernel *tk, journal_segment *segment)
{
    if (segment)
        mail_release_block(tk, segment->owner, segment->stack, segment);
}

/* With k events between images, an event pays image / k for saving and rate * k / 2 events for
 * coasting. The log is never much larger than the image. */
static size_t log_size(const pace *p, size_t image_size, const event *e)
{
    double saving = (double)image_size * SECONDS_PER_BYTE_COPIED;
    double interval = sqrt(2 * saving / (p->event_seconds * (p->rollbacks_per_event + 1e-4)));
    size_t most = MAX(image_size / 4, 512);
    return MAX((size_t)MIN(interval * (double)entry_size(e), (double)most), entry_size(e));
}

/* If no earlier event can still be undone, the old segment is done with, and may serve again. */
static void begin_segment(thread_kernel *tk, lp_record *lp, const event *e, journal_mark *mark)
{
    context *c = &tk->context;
    size_t log_offset = round_up(sizeof(journal_segment) + lp_image_size(c, lp), CACHE_LINE);
    size_t log = log_size(&tk->pace, log_offset, e);
    journal_segment *segment = mark->before.segment;
    if (segment && !undo_log_find(&tk->log, latest_record(tk, lp)->older) &&
        log_offset + MAX(log / 2, entry_size(e)) <= segment->size) {
        mark->before = (journal_position){0};
    } else {
        unsigned stack = heap_stack(HEAP_RECORDS, log_offset + log);
        segment = heap_need(&c->heaps, stack, log_offset + log);
        *segment = (journal_segment){NULL, log_offset + log, c->thread, stack};
    }
    unsigned char *start = (unsigned char *)segment;
    segment->log = start + log_offset;
    lp_image_save(c, lp, segment->image);
    lp->extras->journal =
        (journal_position){segment, segment->log, start + MIN(segment->size, log_offset + log)};
}

bool journal_affordable(thread_kernel *tk, lp_record *lp, const event *e)
{
    if (has_room(lp, e))
        return true;
    context *c = &tk->context;
    const memory_budget *budget = &c->world->budget;
    /* Well short of where speculation is undone, so that the two do not take turns. */
    size_t needed = 2 * lp_image_size(c, lp) + entry_size(e);
    return memory_used(budget) + needed < budget->limit / 8 * 5 && lp_try_extras(c, lp);
}

void journal_record(thread_kernel *tk, lp_record *lp, const event *e, journal_mark *mark)
{
    if (!lp_try_extras(&tk->context, lp))
        memory_escape(&tk->context.account);
    *mark = (journal_mark){lp->extras->journal, !has_room(lp, e)};
    if (mark->began_segment)
        begin_segment(tk, lp, e, mark);
    append(&lp->extras->journal, e);
}

void journal_record_safe(thread_kernel *tk, lp_record *lp, const event *e)
{
    if (has_room(lp, e))
        append(&lp->extras->journal, e);
    else
        journal_drop(tk, lp);
}

bool journal_undo(thread_kernel *tk, lp_record *lp, const journal_mark *mark)
{
    journal_position *journal = &lp->extras->journal;
    if (mark->began_segment) {
        lp_image_restore(&tk->context, lp, journal->segment->image);
        free_segment(tk, journal->segment);
    }
    *journal = mark->before;
    return !mark->began_segment;
}

void journal_rebuild(thread_kernel *tk, lp_record *lp)
{
    context *c = &tk->context;
    const journal_position *journal = &lp->extras->journal;
    lp_image_restore(c, lp, journal->segment->image);
    context_set_phase(c, PHASE_REPLAY);
    for (const unsigned char *at = journal->segment->log; at < journal->cursor;) {
        const event *e = (const event *)at;
        handle_event(c, lp, e);
        c->outcome = 0;
        at += entry_size(e);
    }
    forget_outcome(c);
}

void journal_commit(thread_kernel *tk, const journal_mark *mark)
{
    if (mark->began_segment)
        free_segment(tk, mark->before.segment);
}

void journal_drop(thread_kernel *tk, lp_record *lp)
{
    if (!lp->extras)
        return;
    free_segment(tk, lp->extras->journal.segment);
    lp->extras->journal = (journal_position){0};
}
