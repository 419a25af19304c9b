#include "kernel/context.h"

#include "kernel/debugger.h"
#include "kernel/label.h"

#include <stdarg.h>
#include <stdio.h>

void context_init(context *c, world *w, unsigned thread, jmp_buf *escape)
{
    c->world = w;
    c->thread = thread;
    c->directory = w->directory;
    c->links = w->links.first ? &w->links : NULL;
    c->types = w->types;
    c->stop = STAMP_NEVER;
    c->account = (memory_account){&w->budget, escape};
    c->speculative_share = w->budget.limit / 32 / w->threads;
    c->heaps.account = &c->account;
    c->reports = (reports){{&c->account}, w->recording};
    c->series.table.account = &c->account;
    c->arena = (zone_arena){
        .zone = &w->zone, .account = &c->account, .largest_kept = c->speculative_share / 8};
    ziggurat_build(&c->ziggurat);
    context_set_phase(c, PHASE_EVENT);
    c->note = c->note_room = memory_need(&c->account, w->largest_note);
    ARRAY_RESERVE(&c->account, c->sent, 1);
    ARRAY_RESERVE(&c->account, c->printed, 1);
    c->examined_until = INFINITY;
    if (world_is_observed(w))
        ARRAY_RESERVE(&c->account, c->observed, CACHE_LINE);
}

void context_destroy(context *c)
{
    if (!c->world)
        return;
    heaps_destroy(&c->heaps);
    reports_destroy(&c->reports);
    series_table_destroy(&c->series.table);
    id_table_destroy(&c->account, &c->lps);
    id_table_destroy(&c->account, &c->timers);
    ARRAY_RELEASE(&c->account, c->revoked);
    memory_release(&c->account, c->note_room, c->world->largest_note);
    memory_release(&c->account, c->shares, world_sources(c->world) * sizeof *c->shares);
    memory_release(&c->account, c->stand_ins, sizeof *c->stand_ins);
    ARRAY_RELEASE(&c->account, c->sent);
    ARRAY_RELEASE(&c->account, c->printed);
    ARRAY_RELEASE(&c->account, c->observed);
}

void context_set_phase(context *c, context_phase phase)
{
    c->phase = phase;
    c->piece.stream = HPSK_MAX_STREAMS;
    c->guarded = phase != PHASE_EVENT || c->world->settings.shuffle_ties || c->world->recording;
}

event *context_new_event(context *c, const event *header, bool leaving)
{
    unsigned stack = event_stack(leaving, header->size);
    event *e = heap_need(&c->heaps, stack, sizeof(event) + header->size);
    *e = *header;
    e->stack = (uint8_t)stack;
    event_set_owner(e, c->thread);
    return e;
}

event *context_copy_event(context *c, const event *header, const void *payload)
{
    event *e = context_new_event(c, header, false);
    if (header->size > 0)
        memcpy(e->payload, payload, header->size);
    if (is_live_timer(e))
        context_arm(c, e);
    return e;
}

void context_arm(context *c, event *e)
{
    e->flags &= (uint8_t)~EVENT_REVOKED;
    if (!timers_add(&c->account, &c->timers, e))
        memory_escape(&c->account);
}

void context_free_event(context *c, event *e)
{
    if (is_live_timer(e))
        timers_forget(&c->timers, e);
    heap_give(&c->heaps, e->stack, e);
}

void context_discard_sent(context *c)
{
    while (c->revoked.count > 0)
        context_arm(c, c->revoked.items[--c->revoked.count]);
    while (c->sent.count > 0)
        context_free_event(c, c->sent.items[--c->sent.count].event);
}

void context_stop_debugger(const context *c)
{
    const hpsk_settings *settings = &c->world->settings;
    bool may_be_undone = context_speculates(c) && !settings->check_rollback;
    bool counts =
        c->phase != PHASE_GENERATOR && c->phase != PHASE_REPLAY && c->phase != PHASE_REVERSE;
    if (!settings->contain_faults && !may_be_undone && counts && !(c->outcome & OUTCOME_FAILED))
        debugger_stop();
}

/* Only a handler's first failure counts. */
static bool begin_failure(context *c)
{
    if (c->outcome & OUTCOME_FAILED)
        return false;
    context_stop_debugger(c);
    c->outcome |= OUTCOME_FAILED;
    c->guarded = true;
    return true;
}

static label what_it_does(const context *c)
{
    bool has_state = (PHASES_LIVE >> c->phase & 1) && c->core != &c->spare_core;
    return has_state ? label_of_doing(c->type, lp_state(context_record(c))) : (label){""};
}

static void fail_with(context *c, const char *format, va_list arguments)
{
    if (c->stands_for)
        c = c->stands_for;
    if (c->outcome & OUTCOME_FAILED)
        return;
    char message[sizeof c->raised.text];
    (void)vsnprintf(message, sizeof message, format, arguments); /* which may meet a bad pointer */
    label who = label_of(&c->world->model, c->self);
    begin_failure(c);
    const char *name = c->type->name;
    if (c->phase == PHASE_GENERATOR)
        failure_set(&c->raised, HPSK_FAILED, "%s", message);
    else
        failure_set(&c->raised, HPSK_FAILED, "%s%s%s%s at time %.15g: %s%s", who.text,
                    name ? " (" : "", name ? name : "", name ? ")" : "", c->now.time,
                    what_it_does(c).text, message);
    c->raised.key.time = INFINITY; /* the event's key takes its place */
}

void context_fail(context *c, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    fail_with(c, format, arguments);
    va_end(arguments);
}

void hpsk_fail(hpsk_lp *lp, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    fail_with(lp, format, arguments);
    va_end(arguments);
}

void context_fail_memory(context *c)
{
    if (begin_failure(c))
        failure_set_memory(&c->raised, c->world->budget.limit);
}

const char *context_handler_name(const context *c)
{
    static const char *const names[] = {
        [PHASE_EVENT] = "an event",    [PHASE_INIT] = "an init",    [PHASE_REPLAY] = "an event",
        [PHASE_REVERSE] = "a reverse", [PHASE_COMMIT] = "a commit", [PHASE_FINISH] = "a finish",
        [PHASE_SAVE] = "a save",       [PHASE_LOAD] = "a load",     [PHASE_GENERATOR] = "no"};
    return names[c->phase];
}

bool context_allows(context *c, unsigned phases, const char *call)
{
    if (phases >> c->phase & 1)
        return true;
    if (c->phase == PHASE_GENERATOR)
        context_fail(c, "%s only draws, and may not call %s",
                     c->stands_for ? "the result of hpsk_from" : "a generator", call);
    else if (c->phase != PHASE_REPLAY && c->phase != PHASE_REVERSE)
        context_fail(c, "%s handler may not call %s", context_handler_name(c), call);
    return false;
}

glance context_glance(const context *c)
{
    glance seen = {context_activity(c) == ACTIVITY_HANDLER, context_speculates(c),
                   __atomic_load_n(&c->self, __ATOMIC_RELAXED)};
    __atomic_load(&c->now.time, &seen.time, __ATOMIC_RELAXED);
    return seen;
}

hpsk_id hpsk_self(const hpsk_lp *lp)
{
    return lp->self;
}

double hpsk_now(const hpsk_lp *lp)
{
    return lp->now.time;
}

const void *hpsk_data(const hpsk_lp *lp)
{
    return lp->world->model.data;
}

void *hpsk_note(hpsk_lp *lp)
{
    return lp->note;
}

bool hpsk_speculating(const hpsk_lp *lp)
{
    return lp->phase == PHASE_EVENT && context_speculates(lp);
}

void hpsk_stop(hpsk_lp *lp)
{
    if (context_allows(lp, PHASES_LIVE, "hpsk_stop"))
        lp->outcome |= OUTCOME_STOPPED;
}

void hpsk_retire(hpsk_lp *lp)
{
    if (!context_allows(lp, PHASES_LIVE, "hpsk_retire"))
        return;
    lp->outcome |= OUTCOME_RETIRED;
    lp->core->marks &= ~(uint64_t)(LP_ALIVE | LP_HOOKLESS | LP_COMPACT);
}
