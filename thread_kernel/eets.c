#include "thread_kernel/eets.h"

#include "kernel/observation.h"
#include "thread_kernel/judge/neural_judge.h"
#include "thread_kernel/mail/inbox.h"
#include "thread_kernel/mail/output.h"
#include "thread_kernel/memory_pressure.h"
#include "thread_kernel/migration.h"
#include "thread_kernel/tuning/tuner.h"
#include "thread_kernel/undo/fossil.h"
#include "thread_kernel/undo/rollback.h"

#include <sched.h>

static uint16_t submission_flags(thread_kernel *tk)
{
    atomic_bool *interrupt = &tk->context.world->gauges.interrupt;
    if (tk->bounds.stage == STAGE_HALTED)
        return ROUND_HALTED;
    if (tk->bounds.stage == STAGE_CLOSING)
        return ROUND_CLOSING;
    bool asked = tk->context.thread == 0 && atomic_load_explicit(interrupt, memory_order_relaxed);
    return asked ? ROUND_INTERRUPT : 0;
}

/* Drops a cancelled event from the head of the queue or of the deferred heap. */
static bool drop_cancelled_head(thread_kernel *tk)
{
    const slot *first = queue_peek_until(&tk->queue, &tk->bounds.horizon.time);
    if (first && first->event->flags & EVENT_CANCELLED)
        mail_release_cancelled(&tk->mail, queue_pop(&tk->queue, first));
    else if (tk->deferred.count > 0 && tk->deferred.items[0].event->flags & EVENT_CANCELLED)
        mail_release_cancelled(&tk->mail, slot_heap_pop(&tk->deferred).event);
    else
        return false;
    return true;
}

/* No pending event is earlier. It is exact up to the horizon. */
static stamp earliest_pending(thread_kernel *tk)
{
    while (drop_cancelled_head(tk))
        continue;
    const slot *first = queue_peek_until(&tk->queue, &tk->bounds.horizon.time);
    stamp earliest = first ? event_stamp(first->event) : (stamp){queue_floor(&tk->queue), 0};
    return tk->deferred.count > 0 ? stamp_min(earliest, event_stamp(tk->deferred.items[0].event))
                                  : earliest;
}

/* The earliest event that this thread has yet to run. After a failure it runs none. */
static stamp local_time(thread_kernel *tk)
{
    return tk->context.failed.status == HPSK_OK ? earliest_pending(tk) : tk->bounds.limit;
}

static void show_effort(thread_kernel *tk, mailbox *box, double time)
{
    const context *c = &tk->context;
    atomic_store_explicit(&box->local_time, time_bits(time), memory_order_relaxed);
    int cpu = sched_getcpu();
    if (atomic_load_explicit(&box->cpu, memory_order_relaxed) != cpu)
        atomic_store_explicit(&box->cpu, cpu, memory_order_relaxed);
    effort *e = &tk->meter.effort;
    e->counts[COUNT_CROSSINGS] = (double)c->counts.between_threads;
    e->counts[COUNT_FAULTING] = c->account.faulting_seconds;
    e->pending = (double)queue_size(&tk->queue);
    e->state_bytes = (double)c->arena.held;
    e->created_lps = (double)c->lps.count;
    box->efforts[(tk->mail.transit.submitted + 1) % 2] = *e;
}

static void submit(thread_kernel *tk)
{
    const context *c = &tk->context;
    shared_state *b = tk->shared;
    mailbox *box = &b->mailboxes[c->thread];
    atomic_store(&shared_doorbell(b, c->thread)->announced, tk->mail.transit.submitted + 1);
    inbox_drain(&tk->mail);
    annihilate_recalled(&tk->undo);
    stamp pending = local_time(tk);
    mail_seal_parcels(&tk->mail, INFINITY);
    mail_flush(&tk->mail);
    box->submitted = (submission){.earliest = stamp_min(pending, tk->mail.transit.earliest),
                                  .limit = tk->bounds.limit,
                                  .in_transit = tk->mail.transit.earliest,
                                  .flags = submission_flags(tk) |
                                           (c->failed.status != HPSK_OK ? ROUND_FAILED : 0),
                                  .safe_events = tk->undo.safe_events,
                                  .latest_time = c->counts.latest_time,
                                  .committed = c->counts.committed,
                                  .rolled_back = c->counts.rolled_back};
    tuner_announce(&tk->tuning, c, &box->submitted);
    show_effort(tk, box, pending.time);
    tk->undo.safe_events = 0;
    tk->mail.transit.submitted++;
    tk->mail.transit.earliest = STAMP_NEVER;
    tk->mail.transit.invited = false;
    tk->eets.turns = 0;

    if (!roll_call_answer(&b->submitters, c->thread))
        return;
    round_result result = {shared_reduce(b), STAMP_NEVER};
    if (tk->mail.gateway)
        tk->mail.gateway->reduce(tk->mail.gateway, &result.all);
    else
        shared_publish(b, &result);
}

void eets_consider(thread_kernel *tk, eets_moment moment)
{
    tk->eets.turns += moment == MOMENT_TURN_DONE;
    if (tk->mail.transit.submitted != tk->eets.adopted)
        return;
    /* With several ranks thread 0 goes last, so that it has all that the others sent abroad. */
    if (tk->mail.gateway && !roll_call_lacks_only_first(&tk->shared->submitters))
        return;
    trigger_facts facts = {tk->eets.turns, moment == MOMENT_OUT_OF_SAFE_EVENTS,
                           tk->mail.transit.invited};
    if (moment == MOMENT_BLOCKED || tk->eets.trigger(&facts))
        submit(tk);
}

/* Every thread takes the same step from the same result. Returns the limit that all now know. */
static stamp advance_stage(thread_kernel *tk, const submission *all)
{
    stamp limit = all->limit;
    if (all->flags & ROUND_HALTED) {
        limit = stamp_min(limit, stamp_past(all->latest_time, tk->bounds.start));
        tk->bounds.stage = STAGE_INTERRUPTED;
    } else if (all->flags & ROUND_INTERRUPT && tk->bounds.stage == STAGE_RUNNING) {
        tk->bounds.stage = STAGE_HALTED;
    }
    if (!stamp_before(all->earliest, limit))
        tk->bounds.stage = STAGE_CLOSING;
    return limit;
}

static void release_output_before(thread_kernel *tk, stamp bound)
{
    if (!tk->mail.output || !stamp_before(STAMP_ZERO, bound))
        return;
    bool observing = tk->context.world->explaining;
    if (observing)
        meter_switch(&tk->meter, COST_MAIL);
    /* No event has this key, which lies between two stamps' events. */
    output_release(&tk->mail, &(event_key){bound.time, least_rank(bound.depth), 0, 0});
    if (observing)
        meter_set_aside(&tk->meter, ASIDE_OBSERVING);
}

static void tell_judge(thread_kernel *tk, double advance)
{
    const double *counts = tk->meter.effort.counts;
    if (tk->undo.judge)
        neural_judge_round(tk->undo.judge, advance, tk->bounds.final.time);
    else if (tk->context.world->settings.sync == HPSK_SYNC_ADAPTIVE)
        rule_judge_round(&tk->rule, counts[COUNT_SPECULATED], counts[COUNT_UNDONE]);
}

static void adopt(thread_kernel *tk, const round_result *result)
{
    context *c = &tk->context;
    tk->bounds.limit = stamp_min(tk->bounds.limit, advance_stage(tk, &result->all));
    /* Everyone committed up to the last round's GVT before submitting to this one. */
    if (tk->bounds.stage != STAGE_CLOSING)
        release_output_before(tk, tk->bounds.gvt);
    double advance = result->all.earliest.time - tk->bounds.gvt.time;
    tk->bounds.gvt = stamp_max(tk->bounds.gvt, result->all.earliest);
    if (c->thread == 0)
        gauges_show(&c->world->gauges, tk->bounds.gvt.time, result->all.committed,
                    result->all.rolled_back);
    observation_mind_sample(c, result->all.committed, result->all.latest_time);
    tk->bounds.horizon = stamp_max(tk->bounds.horizon, horizon_after(&tk->bounds, result));
    bounds_update(&tk->bounds);

    context_set_activity(c, ACTIVITY_ROLLBACK);
    if (tk->undo.log.next > tk->undo.log.oldest) {
        meter_switch(&tk->meter, COST_COMMITTING);
        collect_fossils(&tk->undo, stamp_min(tk->bounds.final, local_time(tk)));
        meter_switch(&tk->meter, COST_MAIL);
    }
    tell_judge(tk, advance);
    /* A failure can set the limit below what has been committed, so then nobody undoes anything. */
    tk->bounds.doomed |= result->all.flags & ROUND_FAILED || c->failed.status != HPSK_OK;
    if (!tk->bounds.doomed) {
        if (tk->bounds.stage == STAGE_CLOSING)
            roll_back_everything(&tk->undo);
        mind_memory(tk);
    }
    while (tk->deferred.count > 0 && (tk->bounds.stage == STAGE_CLOSING ||
                                      slot_below(tk->deferred.items[0], tk->bounds.final)))
        queue_push(&tk->queue, slot_heap_pop(&tk->deferred));
    bounds_update(&tk->bounds);
}

static void tune(thread_kernel *tk, const submission *all)
{
    const bounds *b = &tk->bounds;
    round_facts round = {.number = tk->eets.adopted,
                         .gvt = b->gvt.time,
                         .end_time = b->limit.time,
                         .committed = all->committed,
                         .safe_events = all->safe_events,
                         .threads = all->threads,
                         .speculates = b->speculates,
                         .running = b->stage == STAGE_RUNNING,
                         .short_of_memory = b->short_of_memory,
                         .observing_seconds = tk->meter.aside[ASIDE_OBSERVING]};
    if (tuner_after_round(&tk->tuning, &tk->context, tk->shared, &round))
        migration_request(tk);
}

void eets_exchange(thread_kernel *tk)
{
    if (tk->mail.gateway && tk->mail.gateway->exchange(tk->mail.gateway)) {
        tk->idle.since = 0;
        tk->meter.current = COST_FORWARDING;
        meter_switch(&tk->meter, COST_IDLE);
    }
}

bool eets_catch_up(thread_kernel *tk)
{
    context_set_activity(&tk->context, ACTIVITY_COMMUNICATION);
    eets_exchange(tk);
    /* The order matters: what was sent before the result must be taken in before it is used. */
    bool finished = shared_round(tk->shared) > tk->eets.adopted;
    if (inbox_drain(&tk->mail) || finished)
        tk->meter.current = COST_MAIL;
    annihilate_recalled(&tk->undo);
    if (finished) {
        tk->eets.adopted++;
        if (tk->bounds.stage == STAGE_CLOSING)
            return false;
        LINES_CROSS(tk->shared->active > 1);
        submission all = tk->shared->result.all;
        tk->bounds.speculates = all.flags & ROUND_SPECULATE;
        adopt(tk, &tk->shared->result);
        if (migration_is_due(tk))
            return migration_join(tk) && !shared_abandoned(tk->shared);
        tune(tk, &all);
    }
    return !shared_abandoned(tk->shared);
}
