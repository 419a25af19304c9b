#include "thread_kernel/eets.h"

#include "thread_kernel/bounds.h"
#include "thread_kernel/mail/inbox.h"
#include "thread_kernel/mail/mail.h"
#include "thread_kernel/mail/output.h"
#include "thread_kernel/migration.h"
#include "thread_kernel/tuning/tuner.h"
#include "thread_kernel/undo/fossil.h"
#include "thread_kernel/undo/memory_pressure.h"
#include "thread_kernel/undo/rollback.h"

#include <sched.h>

static uint16_t submission_flags(thread_kernel *tk)
{
    atomic_bool *interrupt = &tk->context.world->gauges.interrupt;
    if (tk->stage == STAGE_HALTED)
        return ROUND_HALTED;
    if (tk->stage == STAGE_CLOSING)
        return ROUND_CLOSING;
    bool asked = tk->context.thread == 0 && atomic_load_explicit(interrupt, memory_order_relaxed);
    return asked ? ROUND_INTERRUPT : 0;
}

/* The earliest event that this thread has yet to run. After a failure it runs none. */
static stamp local_time(thread_kernel *tk)
{
    return tk->context.failed.status == HPSK_OK ? earliest_pending(tk) : tk->limit;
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
    box->efforts[(tk->eets.submitted + 1) % 2] = *e;
}

static void submit(thread_kernel *tk)
{
    const context *c = &tk->context;
    shared_state *b = tk->shared;
    mailbox *box = &b->mailboxes[c->thread];
    atomic_store(&shared_doorbell(b, c->thread)->announced, tk->eets.submitted + 1);
    inbox_drain(tk);
    annihilate_recalled(tk);
    stamp pending = local_time(tk);
    mail_seal_parcels(tk, INFINITY);
    mail_flush(tk);
    box->submitted = (submission){.earliest = stamp_min(pending, tk->eets.sent_earliest),
                                  .limit = tk->limit,
                                  .in_transit = tk->eets.sent_earliest,
                                  .flags = submission_flags(tk) |
                                           (c->failed.status != HPSK_OK ? ROUND_FAILED : 0),
                                  .yield = tk->yield,
                                  .latest_time = c->counts.latest_time,
                                  .committed = c->counts.committed,
                                  .rolled_back = c->counts.rolled_back};
    tuner_announce(tk, &box->submitted);
    show_effort(tk, box, pending.time);
    tk->yield = 0;
    tk->eets.submitted++;
    tk->eets.sent_earliest = STAMP_NEVER;
    tk->eets.facts = (trigger_facts){0};

    if (!roll_call_answer(&b->submitters, c->thread))
        return;
    round_result result = {shared_reduce(b), STAMP_NEVER};
    if (tk->gateway)
        tk->gateway->reduce(tk->gateway, &result.all);
    else
        shared_publish(b, &result);
}

void eets_consider(thread_kernel *tk, eets_moment moment)
{
    trigger_facts *facts = &tk->eets.facts;
    facts->turns += moment == MOMENT_TURN_DONE;
    facts->entering_optimistic = moment == MOMENT_OUT_OF_SAFE_EVENTS;
    if (tk->eets.submitted != tk->eets.adopted)
        return;
    /* With several ranks thread 0 goes last, so that it has all that the others sent abroad. */
    if (tk->gateway && !roll_call_lacks_only_first(&tk->shared->submitters))
        return;
    if (moment == MOMENT_BLOCKED || tk->eets.trigger(facts))
        submit(tk);
}

/* Every thread takes the same step from the same result. Returns the limit that all now know. */
static stamp advance_stage(thread_kernel *tk, const submission *all)
{
    stamp limit = all->limit;
    if (all->flags & ROUND_HALTED) {
        limit = stamp_min(limit, stamp_past(all->latest_time, tk->start));
        tk->stage = STAGE_INTERRUPTED;
    } else if (all->flags & ROUND_INTERRUPT && tk->stage == STAGE_RUNNING) {
        tk->stage = STAGE_HALTED;
    }
    if (!stamp_before(all->earliest, limit))
        tk->stage = STAGE_CLOSING;
    return limit;
}

static void release_output_before(thread_kernel *tk, stamp bound)
{
    /* No event has a rank whose low half is 0, so this key lies between two stamps' events. */
    if (tk->output && stamp_before(STAMP_ZERO, bound))
        output_release(tk, &(event_key){bound.time, bound.depth << 32, 0, 0});
}

static void adopt(thread_kernel *tk, const round_result *result)
{
    context *c = &tk->context;
    tk->limit = stamp_min(tk->limit, advance_stage(tk, &result->all));
    /* Everyone committed up to the last round's GVT before submitting to this one. */
    if (tk->stage != STAGE_CLOSING)
        release_output_before(tk, tk->gvt);
    double advance = result->all.earliest.time - tk->gvt.time;
    tk->gvt = stamp_max(tk->gvt, result->all.earliest);
    if (c->thread == 0)
        gauges_show(&c->world->gauges, tk->gvt.time, result->all.committed,
                    result->all.rolled_back);
    tk->horizon = stamp_max(tk->horizon, horizon_after(tk, result));
    bounds_update(tk);

    context_set_activity(c, ACTIVITY_ROLLBACK);
    if (tk->log.next > tk->log.oldest) {
        meter_switch(&tk->meter, COST_COMMITTING);
        collect_fossils(tk, stamp_min(tk->final_bound, local_time(tk)));
        meter_switch(&tk->meter, COST_MAIL);
    }
    judge_round(&tk->judge, advance, tk->final_bound.time);
    /* A failure can set the limit below what has been committed, so then nobody undoes anything. */
    tk->doomed |= result->all.flags & ROUND_FAILED || c->failed.status != HPSK_OK;
    if (!tk->doomed) {
        if (tk->stage == STAGE_CLOSING)
            roll_back_everything(tk);
        mind_memory(tk);
    }
    while (tk->deferred.count > 0 &&
           (tk->stage == STAGE_CLOSING || slot_below(tk->deferred.items[0], tk->final_bound)))
        queue_push(&tk->queue, slot_heap_pop(&tk->deferred));
    bounds_update(tk);
}

bool eets_catch_up(thread_kernel *tk)
{
    context_set_activity(&tk->context, ACTIVITY_COMMUNICATION);
    if (tk->gateway && tk->gateway->exchange(tk->gateway)) {
        tk->idle.since = 0;
        tk->meter.current = COST_FORWARDING;
        meter_switch(&tk->meter, COST_IDLE);
    }
    /* The order matters: what was sent before the result must be taken in before it is used. */
    bool finished = shared_round(tk->shared) > tk->eets.adopted;
    if (inbox_drain(tk) || finished)
        tk->meter.current = COST_MAIL;
    annihilate_recalled(tk);
    if (finished) {
        tk->eets.adopted++;
        if (tk->stage == STAGE_CLOSING)
            return false;
        LINES_CROSS(tk->shared->active > 1);
        submission all = tk->shared->result.all;
        tk->speculates = all.flags & ROUND_SPECULATE;
        tk->refreshes = all.flags & ROUND_REFRESH;
        adopt(tk, &tk->shared->result);
        if (migration_is_due(tk))
            return migration_join(tk) && !shared_abandoned(tk->shared);
        if (tuner_after_round(tk, &all))
            migration_request(tk);
    }
    return !shared_abandoned(tk->shared);
}
