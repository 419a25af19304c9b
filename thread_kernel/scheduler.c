#include "thread_kernel/scheduler.h"

#include "thread_kernel/eets.h"
#include "thread_kernel/idle.h"
#include "thread_kernel/mail/inbox.h"
#include "thread_kernel/mail/output.h"
#include "thread_kernel/migration.h"
#include "thread_kernel/optimistic_phase.h"
#include "thread_kernel/safe_phase.h"

static void begin_run(thread_kernel *tk, stamp start, stamp end)
{
    tk->bounds.start = tk->bounds.gvt = tk->bounds.horizon = start;
    tk->bounds.limit = end;
    tk->bounds.stage = STAGE_RUNNING;
    tk->runs++;
    if (tk->context.thread < tk->shared->active) /* or else thread 0 looks after its heaps */
        tk->context.heaps.waiting_threads = stamp_before(start, end) ? tk->shared->active - 1 : 0;
    tk->meter.since = wall_seconds();
    tk->idle.since = tk->idle.next_step_aside = 0;
    bounds_update(&tk->bounds);
    tk->bounds.safe = tk->bounds.optimistic =
        STAMP_ZERO; /* until a round has told all of any stop */
}

/* Books the events of a turn, and publishes what they sent. */
static void end_turn(thread_kernel *tk, size_t ran, double began)
{
    meter *m = &tk->meter;
    if (ran > 0) {
        meter_switch(m, COST_ROUNDS);
        meter_count_turn(m, ran, m->since - began);
        tk->idle.since = 0;
    }
    context_set_activity(&tk->context, ACTIVITY_COMMUNICATION);
    unsigned batches = mail_flush(&tk->mail);
    if (ran > 0 && batches > 1)
        meter_count_batches(m, batches, wall_seconds() - m->since);
}

static void take_turn(thread_kernel *tk)
{
    meter *m = &tk->meter;
    double began = m->since;
    size_t ran = run_safe_events(tk, m->turn);
    size_t left = m->turn - ran;
    size_t speculated = 0;
    if (left > 0 && stamp_before(STAMP_ZERO, tk->bounds.optimistic)) {
        eets_consider(tk, MOMENT_OUT_OF_SAFE_EVENTS);
        speculated = speculate(tk, &left);
    }
    /* Before the round, so that a thread that waits takes in its mail while this one does. */
    end_turn(tk, ran + speculated, began);
    eets_consider(tk, speculated < left ? MOMENT_BLOCKED : MOMENT_TURN_DONE);
    mail_flush(&tk->mail);
    if (ran + speculated == 0) {
        m->current = COST_IDLE;
        idle(tk);
    }
}

/* Mail keeps moving between the turns of a tour. Nothing that comes is earlier than its bound. */
static void take_tour(thread_kernel *tk)
{
    meter *m = &tk->meter;
    while (!tour_is_over(&tk->tour)) {
        context_set_activity(&tk->context, ACTIVITY_QUEUE);
        meter_switch(m, COST_EVENTS);
        double began = m->since;
        end_turn(tk, run_tour(tk, m->turn), began);
        meter_switch(m, COST_MAIL);
        eets_exchange(tk);
        m->current = COST_MAIL;
        inbox_drain(&tk->mail);
    }
    eets_consider(tk, MOMENT_BLOCKED);
    mail_flush(&tk->mail);
}

static void mind_output(thread_kernel *tk)
{
    stamp pause = output_pause(&tk->mail);
    if (pause.time == tk->bounds.pause.time)
        return;
    tk->bounds.pause = pause;
    if (stamp_before(STAMP_ZERO, tk->bounds.safe))
        bounds_update(&tk->bounds);
}

static void take_turns(thread_kernel *tk)
{
    while (eets_catch_up(tk)) {
        mind_output(tk);
        context_set_activity(&tk->context, ACTIVITY_QUEUE);
        meter_switch(&tk->meter, COST_EVENTS);
        if (begin_tour(tk))
            take_tour(tk);
        else
            take_turn(tk);
        meter_switch(&tk->meter, COST_IDLE); /* unless there is news */
    }
}

void thread_kernel_run(thread_kernel *tk, stamp start, stamp end)
{
    timesheet before = meter_timesheet(&tk->meter);
    begin_run(tk, start, end);
    step_aside(tk);
    if (migration_wait_while_parked(tk))
        take_turns(tk);
    if (tk->context.thread == 0)
        migration_dismiss_parked(tk);
    meter_switch(&tk->meter, COST_IDLE);
    if (stamp_before(start, end))
        timesheet_add(&tk->timesheet, &before, &tk->meter);
    context_set_activity(&tk->context, ACTIVITY_IDLE);
}
