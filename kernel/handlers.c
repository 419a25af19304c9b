#include "kernel/handlers.h"

#include "kernel/calls/guard.h"
#include "kernel/calls/lp_heap.h"
#include "kernel/calls/series.h"
#include "kernel/label.h"
#include "kernel/logbook.h"
#include "kernel/observation.h"
#include "kernel/population.h"
#include "kernel/usage.h"

#include <stdio.h>

static hpsk_event view_of(const event *e)
{
    return event_view(e, event_payload_size(e));
}

typedef struct {
    context *context;
    void *state;
    void (*handler)(hpsk_lp *, void *);
    const hpsk_event *event;
    const void *data;
    size_t size;
} handler_call;

static void invoke(void *data)
{
    const handler_call *call = data;
    context *c = call->context;
    if (call->handler)
        call->handler(c, call->state);
    else if (c->phase == PHASE_COMMIT)
        c->type->commit(c, call->event);
    else if (c->phase == PHASE_REVERSE)
        c->type->reverse(c, call->state, call->event);
    else if (c->phase == PHASE_SAVE)
        c->type->save(c, call->state);
    else if (c->phase == PHASE_LOAD)
        c->type->load(c, call->state, call->data, call->size);
    else
        c->type->event(c, call->state, call->event);
}

static void call_handler(context *c, void (*handler)(hpsk_lp *, void *), lp_record *lp)
{
    if (handler)
        guard_call(c, invoke, &(handler_call){c, lp_state(lp), handler});
}

/* Calls the handler of the context's phase. */
static void call_with_event(context *c, void *state, const event *e)
{
    hpsk_event view = view_of(e);
    guard_call(c, invoke, &(handler_call){c, state, .event = &view});
}

static void bring_to_life(context *c, lp_record *lp, hpsk_id id, unsigned type, stamp now)
{
    size_t size = c->types[type].state_size;
    uint64_t flags = c->world->type_flags[type];
    void *state = flags & LP_STATE_APART ? zone_take(&c->arena, size) : lp->state;
    lp->core = (lp_core){random_seeded(world_seed(c->world), id), 0, type << 8};
    context_enter(c, &lp->core, id, now);
    if (!state) {
        context_fail_memory(c);
        return;
    }
    lp->core.marks |= flags;
    memcpy(lp->state, &state, sizeof state);
    memset(state, 0, size);
    call_handler(c, c->type->init, lp);
}

void free_state(context *c, lp_record *lp)
{
    if (lp_has(lp, LP_STATE_APART))
        zone_give(&c->arena, lp_state(lp), c->types[core_type(&lp->core)].state_size);
}

void empty_lp(context *c, lp_record *lp)
{
    lp_heap_release(c, lp);
    free_state(c, lp);
}

static NEVER_INLINE void fail_collision(context *c, hpsk_id creator)
{
    context_fail(c, "%s created another LP whose id hashes to this one's",
                 label_of(&c->world->model, creator).text);
}

/* Whether the event handler is to run. */
static bool admit(context *c, lp_record *lp, const event *e)
{
    if (e->flags & EVENT_BIRTH) {
        if (lp->core.digest != 0) {
            context_enter(c, &lp->core, e->receiver, event_stamp(e));
            fail_collision(c, e->key.sender);
            return false;
        }
        bring_to_life(c, lp, e->receiver, event_birth_type(e), event_stamp(e));
        return !(c->outcome & OUTCOME_FAILED);
    }
    if (is_live_timer(e))
        timers_forget(&c->timers, e);
    if (e->flags & EVENT_REVOKED)
        c->outcome |= OUTCOME_SKIPPED;
    else if (!lp_has(lp, LP_ALIVE))
        c->outcome |= OUTCOME_DROPPED;
    return !(c->outcome & (OUTCOME_DROPPED | OUTCOME_SKIPPED));
}

ALWAYS_INLINE void admit_and_handle(context *c, lp_record *lp, const event *e)
{
    if (!admit(c, lp, e))
        return;
    memset(c->note, 0, c->types[core_type(&lp->core)].note_size);
    begin_event(c, lp, e);
    if (UNLIKELY(c->usage))
        usage_before_handler(c);
    call_with_event(c, lp_state(lp), e);
    if (UNLIKELY(c->usage))
        usage_after_handler(c, e);
}

static NEVER_INLINE void handle_observed(context *c, lp_record *lp, const event *e)
{
    logbook_prefetch(c->world, e->receiver);
    observation_begin(c, lp);
    admit_and_handle(c, lp, e);
    observation_end(c, lp, e);
}

void handle_event(context *c, lp_record *lp, const event *e)
{
    if (UNLIKELY(c->observed.items) && c->phase != PHASE_REPLAY)
        handle_observed(c, lp, e);
    else
        admit_and_handle(c, lp, e);
}

bool handle_reverse(context *c, lp_record *lp, const event *e, const lp_core *before)
{
    c->spare_core = *before;
    context_enter(c, &c->spare_core, e->receiver, event_stamp(e));
    context_set_phase(c, PHASE_REVERSE);
    call_with_event(c, lp_state(lp), e);
    bool returned = !c->abandoned;
    forget_outcome(c);
    return returned;
}

void forget_outcome(context *c)
{
    c->outcome = 0;
    c->note = c->note_room;
    c->abandoned = c->overdue = false;
    c->printed.count = c->recorded = c->observed.count = 0;
    context_set_phase(c, PHASE_EVENT);
}

static void call_finish_handler(context *c, lp_record *lp, hpsk_id id, stamp now)
{
    context_enter(c, &lp->core, id, now);
    context_set_phase(c, PHASE_FINISH);
    call_handler(c, c->type->finish, lp);
}

static void call_commit_handler(context *c, const lp_record *lp, const event *e)
{
    if (!c->types[core_type(&lp->core)].commit)
        return;
    /* The LP's own stream may have moved on. Draws come from one that depends on the event alone.
     */
    c->spare_core = lp->core;
    c->spare_core.random = random_seeded(e->key.sender, key_sequence(&e->key));
    context_enter(c, &c->spare_core, e->receiver, event_stamp(e));
    context_set_phase(c, PHASE_COMMIT);
    call_with_event(c, NULL, e);
}

/* Records of series end here, so they need go no further unless they are to be verified. */
static void count_pieces(context *c)
{
    bool wanted = c->world->settings.verify;
    for (const unsigned char *at = c->printed.items; at < c->printed.items + c->printed.count;) {
        piece_header piece;
        const unsigned char *bytes = next_piece(&at, &piece);
        c->counts.output_bytes += piece.stream == 0 ? piece.size : 0;
        if (piece.stream == STREAM_SERIES)
            series_commit_piece(c, bytes);
        else
            wanted = true;
    }
    if (!wanted)
        c->printed.count = 0;
}

/* Init and finish handlers have a cause that is only a key, and no event has such a rank. */
static void blame(context *c, const event *cause)
{
    failure *f = &c->raised;
    f->key = cause->key;
    if (cause->key.rank == 0)
        return;
    char tail[sizeof(label) + 48];
    int length = snprintf(tail, sizeof tail, " (in an event of kind %u from %s)", cause->kind,
                          cause->key.sender == HPSK_OUTSIDE
                              ? "outside"
                              : label_of(&c->world->model, cause->key.sender).text);
    size_t end = MIN(strlen(f->text), sizeof f->text - (size_t)length - 1);
    while (end > 0 && (f->text[end] & 0xc0) == 0x80) /* within a character of UTF-8 */
        end--;
    memcpy(f->text + end, tail, (size_t)length + 1);
}

static event *pack_output(context *c, const event *cause, bool observed)
{
    piece_header last = {STREAM_OBSERVED, (uint32_t)c->observed.count};
    event header = {.key = cause->key, .receiver = cause->receiver, .kind = cause->kind};
    header.size = (uint32_t)(c->printed.count + (observed ? sizeof last + last.size : 0));
    event *output = context_new_event(c, &header, c->thread != 0);
    unsigned char *end = mempcpy(output->payload, c->printed.items, c->printed.count);
    if (observed)
        memcpy(mempcpy(end, &last, sizeof last), c->observed.items, last.size);
    return output;
}

/* Acts on the outcome of a handler that ran for `cause`, and returns its output. */
static event *settle(context *c, lp_record *lp, const event *cause, bool verified)
{
    stamp now = event_stamp(cause);
    bool observed = UNLIKELY(c->observed.count > 0) && observation_conclude(c, cause);
    if (c->outcome & OUTCOME_RETIRED) {
        call_finish_handler(c, lp, cause->receiver, now);
        c->counts.retired_digest += lp_digest_share(cause->receiver, &lp->core);
        empty_lp(c, lp);
        lp->core = (lp_core){0};
    }
    if (c->printed.count > 0)
        count_pieces(c);
    if (c->outcome & OUTCOME_ABSORBED)
        c->counts.absorbed++;
    if (c->outcome & OUTCOME_STOPPED)
        c->stop = stamp_min(c->stop, stamp_after(now, c->world->stop_delay));
    if (c->outcome & OUTCOME_FAILED) {
        if (c->raised.key.time == INFINITY)
            blame(c, cause);
        failure_keep_first(&c->failed, &c->raised);
        context_discard_sent(c);
    }
    event *output = NULL;
    const hpsk_settings *settings = &c->world->settings;
    if (verified || observed || (c->printed.count > 0 && (settings->output || settings->verify)))
        output = pack_output(c, cause, observed);
    forget_outcome(c);
    return output;
}

event *commit_outcome(context *c, lp_record *lp, const event *e)
{
    bool handled = was_handled(c);
    c->counts.dropped += (c->outcome & OUTCOME_DROPPED) != 0;
    if (UNLIKELY(c->usage) && handled)
        usage_count(c, e);
    if (UNLIKELY(c->logbook) && handled)
        logbook_commit(c, lp, e, observation_of(c)->seconds);
    if (handled && !(c->outcome & OUTCOME_FAILED))
        call_commit_handler(c, lp, e);
    if (!c->outcome && c->printed.count == 0 && !world_watches_events(c->world)) {
        forget_outcome(c);
        return NULL;
    }
    return settle(c, lp, e, handled && c->world->settings.verify);
}

event *commit_in_sequence(context *c, lp_record *lp, const event *e)
{
    if (was_handled(c))
        count_committed(c, e->key.time, e->flags);
    return commit_outcome(c, lp, e);
}

event *start_lp(context *c, hpsk_id id)
{
    const hpsk_model *model = &c->world->model;
    lp_record *lp = population_record(c, id);
    context_set_phase(c, PHASE_INIT);
    if (c->observed.items)
        observation_begin(c, lp);
    bring_to_life(c, lp, id, initial_type(model, id), STAMP_ZERO);
    if (c->observed.items)
        observation_end(c, lp, NULL);
    return settle(c, lp, &(event){.key.sender = id, .receiver = id}, false);
}

event *finish_lp(context *c, lp_record *lp, hpsk_id id, double time)
{
    call_finish_handler(c, lp, id, (stamp){time, 0});
    return settle(c, lp, &(event){.key = {INFINITY, 0, id, 0}, .receiver = id}, false);
}

/* A checkpoint must not change the run, so these handlers draw from a copy of the stream. */
static void enter_hook(context *c, const lp_record *lp, hpsk_id id, stamp now, context_phase phase)
{
    c->spare_core = lp->core;
    context_enter(c, &c->spare_core, id, now);
    context_set_phase(c, phase);
}

static void leave_hook(context *c)
{
    c->raised.key = (event_key){.sender = c->self};
    if (c->outcome & OUTCOME_FAILED)
        failure_keep_first(&c->failed, &c->raised);
    forget_outcome(c);
}

void save_lp(context *c, lp_record *lp, hpsk_id id, double time, byte_array *kept)
{
    enter_hook(c, lp, id, (stamp){time, 0}, PHASE_SAVE);
    guard_call(c, invoke, &(handler_call){c, lp_state(lp)});
    for (const unsigned char *at = c->printed.items; at < c->printed.items + c->printed.count;) {
        piece_header piece;
        const unsigned char *bytes = next_piece(&at, &piece);
        ARRAY_RESERVE(&c->account, *kept, kept->count + piece.size);
        memcpy(kept->items + kept->count, bytes, piece.size);
        kept->count += piece.size;
    }
    leave_hook(c);
}

void load_lp(context *c, lp_record *lp, hpsk_id id, double time, const void *kept, size_t size)
{
    if (!c->types[core_type(&lp->core)].load)
        return;
    enter_hook(c, lp, id, (stamp){time, 0}, PHASE_LOAD);
    guard_call(c, invoke, &(handler_call){c, lp_state(lp), .data = kept, .size = size});
    leave_hook(c);
}

void forget_statistics(context *c, lp_record *lp, hpsk_id id, double time)
{
    enter_hook(c, lp, id, (stamp){time, 0}, PHASE_LOAD);
    call_handler(c, c->type->forget_statistics, lp);
    leave_hook(c);
}
