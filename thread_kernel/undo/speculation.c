#include "thread_kernel/undo/speculation.h"

#include "thread_kernel/undo/journal.h"
#include "thread_kernel/undo/rollback.h"

/* Every record has room for the largest note, so one that is larger than a state goes apart. */
#define NOTE_IN_RECORD (INLINE_STATE_LIMIT + sizeof(lp_record))

static bool copies_states(const context *c)
{
    const hpsk_model *model = &c->world->model;
    bool copies = is_guarded(c);
    for (size_t i = 0; i < model->type_count; i++)
        copies |= !model->type[i].reverse;
    return copies;
}

void speculation_init(undo *u)
{
    const context *c = u->context;
    size_t room = copies_states(c) ? c->directory.stride - sizeof(lp_record) : 0;
    size_t size = sizeof(undo_record) + MAX(room, sizeof(journal_position));
    size_t note = c->world->largest_note;
    if (note <= NOTE_IN_RECORD && !world_watches_events(c->world)) {
        u->note_at = note > 0 ? round_up(size, 16) : size;
        size = u->note_at + round_up(note, 16);
    }
    u->log = undo_log_make(size, 0);
}

static undo_method method_for(const context *c, const lp_record *lp, const event *e)
{
    if (!lp_has(lp, LP_ALIVE) || e->flags & EVENT_REVOKED)
        return e->flags & EVENT_BIRTH ? UNDO_BIRTH : UNDO_NOTHING;
    if (!lp_has(lp, LP_HAS_HEAP) && c->types[core_type(&lp->core)].reverse)
        return UNDO_REVERSE;
    if (!lp_has(lp, LP_HAS_HEAP | LP_STATE_APART))
        return UNDO_COPY;
    return journal_has_room(lp, e) ? UNDO_APPEND : UNDO_IMAGE;
}

bool speculation_allowed(undo *u, lp_record *lp, const event *e)
{
    const context *c = u->context;
    if (lp_has(lp, LP_CONSERVATIVE | LP_WAITING) ||
        (e->flags & EVENT_BIRTH && c->types[event_birth_type(e)].conservative))
        return false;
    return method_for(c, lp, e) != UNDO_IMAGE || journal_affordable(u, lp, e);
}

void speculate_any_event(undo *u, lp_record *lp, event *e)
{
    context *c = u->context;
    undo_method method = method_for(c, lp, e);
    undo_record *record = undo_log_append(&u->log, &c->heaps, lp, e);
    context_set_activity(c, ACTIVITY_SAVING);
    speculation_begin(record, lp, method, method <= UNDO_APPEND && is_hookless(lp, e));
    if (method == UNDO_IMAGE)
        journal_begin_segment(u, lp, e, record);
    else if (method == UNDO_COPY)
        record_copy_state(u, record, lp);
    else if (method == UNDO_APPEND)
        journal_append(lp, e);
    /* A reverse handler cannot undo half an event. */
    bool half_done_is_lost = method == UNDO_REVERSE && lp_has(lp, LP_STATE_APART);
    if (method == UNDO_REVERSE && !half_done_is_lost && is_guarded(c))
        record_copy_state(u, record, lp);
    c->irrevocable = half_done_is_lost;
    handle_event(c, lp, e);
    c->irrevocable = false;
    speculation_end(u, lp, record);
}

/* Posts what the handler sent, and lists that and what it revoked. */
static void list_effects(undo *u, event **listed)
{
    context *c = u->context;
    for (size_t i = 0; i < c->revoked.count; i++)
        listed[c->sent.count + i] = as_revoked(c->revoked.items[i]);
    c->revoked.count = 0;
    speculation_post_sent(u, listed, c->sent.count);
}

bool speculation_end_revoking(undo *u, undo_record *record)
{
    context *c = u->context;
    size_t listed = c->sent.count + c->revoked.count;
    if (c->outcome != OUTCOME_REVOKED || c->sent_bulk || listed > INLINE_SENDS)
        return false;
    c->outcome = 0;
    record->outcome = OUTCOME_REVOKED;
    record->sent_count = (uint8_t)listed;
    list_effects(u, record->sent);
    return true;
}

static record_overflow *build_overflow(context *c, size_t listed, size_t note_size)
{
    size_t size = sizeof(record_overflow) + listed * sizeof(event *) + note_size +
                  c->printed.count + c->observed.count;
    unsigned stack = heap_stack(HEAP_RECORDS, size);
    record_overflow *overflow = heap_need(&c->heaps, stack, size);
    *overflow = (record_overflow){
        listed, note_size, c->printed.count, c->recorded, c->observed.count, c->thread, stack};
    unsigned char *end = mempcpy(overflow_note(overflow), c->note, note_size);
    end = mempcpy(end, c->printed.items, c->printed.count);
    if (c->observed.count > 0)
        memcpy(end, c->observed.items, c->observed.count);
    return overflow;
}

/* The handler wrote before its state. */
static void mend_record(undo *u, lp_record *lp, const undo_record *record)
{
    lp->latest = u->log.next - 1;
    lp->core = record->before;
    if (lp->extras && lp->extras->chunks)
        lp->core.marks |= LP_HAS_HEAP;
    u->context->outcome |= OUTCOME_FAILED;
}

/* Its handler may be sound but slow, and is then never interrupted again. */
static void make_conservative(undo *u, lp_record *lp)
{
    lp->core.marks |= LP_CONSERVATIVE;
    for (undo_record *record = latest_record(u, lp); record;
         record = undo_log_find(&u->log, record->older))
        record->before.marks |= LP_CONSERVATIVE;
    bounds_update(u->bounds); /* the watchdog has paused all speculation */
}

void speculation_end(undo *u, lp_record *lp, undo_record *record)
{
    context *c = u->context;
    if (lp->latest != u->log.next - 1)
        mend_record(u, lp, record);
    if (c->abandoned && record->method == UNDO_REVERSE)
        record->method = UNDO_COPY;
    if (c->overdue)
        make_conservative(u, lp);
    /* None can be taken back once others know of it, so the event runs again when safe. */
    bool must_wait =
        c->outcome & (OUTCOME_FAILED | OUTCOME_STOPPED | OUTCOME_WROTE | OUTCOME_POSTPONED);
    if (must_wait)
        context_discard_sent(c);

    size_t note_size = c->types[core_type(&lp->core)].note_size;
    record->outcome = (uint8_t)c->outcome;
    size_t kept = note_size + c->printed.count + c->observed.count;
    size_t bytes = kept;
    for (size_t i = 0; i < c->sent.count; i++)
        bytes += sizeof(event) + c->sent.items[i].event->size;
    record->bytes = (uint32_t)MIN(bytes, UINT32_MAX);
    u->log.bytes += record->bytes;
    c->sent_bulk = false;
    size_t listed = c->sent.count + c->revoked.count;
    if (c->outcome & ~(unsigned)OUTCOME_REVOKED)
        record->uneventful = false;
    if (listed > INLINE_SENDS || kept > 0) {
        record->overflow = build_overflow(c, listed, note_size);
        record->sent_count = SENT_IN_OVERFLOW;
        list_effects(u, record->overflow->sent);
    } else {
        record->sent_count = (uint8_t)listed;
        list_effects(u, record->sent);
    }
    forget_outcome(c);

    if (must_wait) {
        roll_back(u, lp, &record->event->key);
        lp->core.marks |= LP_WAITING;
    }
}
