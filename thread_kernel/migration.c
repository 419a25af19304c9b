#include "thread_kernel/migration.h"

#include "thread_kernel/handover.h"
#include "thread_kernel/mail/inbox.h"
#include "thread_kernel/tuning/tuner.h"
#include "thread_kernel/undo/fossil.h"
#include "thread_kernel/undo/rollback.h"

#include <sched.h>

/* Waits for all threads of the rank, and returns whether any said yes. The release and acquire on
 * `passed` hand everything that each thread wrote to all the others. */
static bool barrier(thread_kernel *tk, bool yes)
{
    migration_state *state = &tk->shared->migration;
    unsigned passed = atomic_load_explicit(&state->passed, memory_order_relaxed) & ~1U;
    unsigned vote = 1 + (yes ? 1U << 16 : 0);
    unsigned votes = atomic_fetch_add_explicit(&state->arrived, vote, memory_order_acq_rel) + vote;
    if ((votes & 0xffff) == tk->shared->threads) {
        atomic_store_explicit(&state->arrived, 0, memory_order_relaxed);
        atomic_store_explicit(&state->passed, passed + 2 + (votes >> 16 > 0), memory_order_release);
    }
    unsigned now;
    while (((now = atomic_load_explicit(&state->passed, memory_order_acquire)) & ~1U) == passed) {
        if (shared_abandoned(tk->shared))
            memory_escape(&tk->context.account);
        sched_yield();
    }
    return now & 1;
}

/* An anti-event may cause more of them, so this takes as many passes as the longest cascade.
 * No parcel is unopened: thread 0 has received nothing since it published the round. */
static void empty_channels(thread_kernel *tk)
{
    mail_seal_parcels(&tk->mail, INFINITY);
    do {
        mail_flush(&tk->mail);
        barrier(tk, false);
        inbox_drain(&tk->mail);
        annihilate_recalled(&tk->undo);
        mail_seal_parcels(&tk->mail, INFINITY);
    } while (barrier(tk, tk->mail.open_count > 0));
}

static void submit_for_parked(shared_state *b)
{
    b->parked = NO_SUBMISSION;
    for (unsigned i = b->active; i < b->threads; i++) {
        const context *c = &b->mailboxes[i].kernel->context;
        b->parked.latest_time = MAX(b->parked.latest_time, c->counts.latest_time);
        b->parked.committed += c->counts.committed;
        b->parked.rolled_back += c->counts.rolled_back;
        if (b->sources > 0)
            b->earliest_at[i] = STAMP_NEVER;
    }
}

/* Thread 0 settles what holds for all, while the others wait. */
static void plan_migration(thread_kernel *leader)
{
    shared_state *b = leader->shared;
    migration_state *state = &b->migration;
    state->gvt = leader->bounds.gvt;
    state->limit = STAMP_NEVER;
    /* A horizon from links leaves out those within a thread, which may now be cut. */
    state->horizon =
        leader->context.world->links.between ? leader->bounds.gvt : leader->bounds.horizon;
    bool failed = false;
    for (unsigned i = 0; i < b->threads; i++) {
        const thread_kernel *tk = b->mailboxes[i].kernel;
        failed |= tk->context.failed.status != HPSK_OK;
        state->limit = stamp_min(state->limit, tk->bounds.limit);
        state->last_record = MAX(state->last_record, tk->undo.log.next);
        /* A stop may outlast this run, and a parked thread could not remind anyone of it. */
        leader->context.stop = stamp_min(leader->context.stop, tk->context.stop);
    }
    for (unsigned i = 0; i < b->threads; i++)
        b->mailboxes[i].gives = false;
    unsigned were_active = b->active;
    if (!failed && tuner_rearrange(&leader->tuning, &leader->context, b, leader->eets.adopted)) {
        world_regroup(leader->context.world);
        links_derive_lookaheads(&leader->context.world->links, &leader->context.world->model);
    }
    state->resized = b->active != were_active;
    roll_call_set(&b->submitters, b->active);
    submit_for_parked(b);
}

static void migrate(thread_kernel *tk)
{
    context *c = &tk->context;
    shared_state *b = tk->shared;
    context_set_activity(c, ACTIVITY_COMMUNICATION);
    meter_switch(&tk->meter, COST_MIGRATING);
    while (tk->deferred.count > 0)
        queue_push(&tk->queue, slot_heap_pop(&tk->deferred));
    empty_channels(tk);
    if (c->thread == 0)
        plan_migration(tk);
    barrier(tk, false);

    if (b->mailboxes[c->thread].gives)
        handover_give(tk);
    log_start_anew(&tk->undo, b->migration.last_record);
    tk->bounds.gvt = b->migration.gvt;
    tk->bounds.horizon = b->migration.horizon;
    tk->bounds.limit = b->migration.limit;
    tk->mail.transit.submitted = tk->eets.adopted = shared_round(b);
    tk->mail.transit.earliest = STAMP_NEVER;
    barrier(tk, false);

    log_take_over(&tk->undo);
    for (unsigned i = 0; i < b->threads; i++)
        handover_take(tk, b->mailboxes[i].kernel);
    barrier(tk, false);

    handover_finish(tk);
    undo_log_release(&tk->undo.former_log, &c->heaps);
    c->heaps.waiting_threads = b->active - 1;
    if (b->migration.resized)
        heaps_note_move(&c->heaps);
    barrier(tk, false); /* from here on, thread 0 looks after the heaps of parked threads */

    meter_switch(&tk->meter, COST_MAIL);
    if (c->thread == 0)
        tuner_after_migration(&tk->tuning, &tk->meter.effort);
    tk->idle.next_step_aside = 0;
    bounds_update(&tk->bounds);
}

static void summon(shared_state *b, bool for_migration)
{
    pthread_mutex_lock(&b->lock);
    b->migration.migrations += for_migration;
    b->migration.dismissals += !for_migration;
    pthread_cond_broadcast(&b->migration.summons);
    pthread_mutex_unlock(&b->lock);
}

/* Returns whether the summons is to a migration. */
static bool sleep_until_summoned(thread_kernel *tk)
{
    shared_state *b = tk->shared;
    context_set_activity(&tk->context, ACTIVITY_IDLE);
    pthread_mutex_lock(&b->lock);
    while (b->migration.migrations == tk->migrations && b->migration.dismissals < tk->runs &&
           !shared_abandoned(b))
        pthread_cond_wait(&b->migration.summons, &b->lock);
    bool migration = b->migration.migrations > tk->migrations;
    pthread_mutex_unlock(&b->lock);
    return migration;
}

bool migration_wait_while_parked(thread_kernel *tk)
{
    while (tk->context.thread >= tk->shared->active) {
        tk->bounds.limit = STAMP_NEVER;
        tk->meter.current = COST_IDLE;
        bool summoned = sleep_until_summoned(tk);
        meter_set_aside(&tk->meter, ASIDE_PARKED);
        if (!summoned)
            return false;
        tk->migrations++;
        migrate(tk);
    }
    return true;
}

void migration_request(thread_kernel *tk)
{
    atomic_store_explicit(&tk->shared->migration.after_round, tk->mail.transit.submitted + 1,
                          memory_order_relaxed);
}

/* All threads are in the same stage after the same round. */
bool migration_is_due(const thread_kernel *tk)
{
    return tk->bounds.stage == STAGE_RUNNING &&
           atomic_load_explicit(&tk->shared->migration.after_round, memory_order_relaxed) ==
               tk->eets.adopted;
}

bool migration_join(thread_kernel *tk)
{
    if (tk->context.thread == 0)
        summon(tk->shared, true);
    tk->migrations++;
    migrate(tk);
    return migration_wait_while_parked(tk);
}

void migration_dismiss_parked(thread_kernel *tk)
{
    summon(tk->shared, false);
}
