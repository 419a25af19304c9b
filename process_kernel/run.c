/* The embedding calls between hpsk_create and hpsk_destroy. */
#include "kernel/calls/send.h"
#include "kernel/label.h"
#include "kernel/population.h"
#include "process_kernel/conclusion.h"
#include "process_kernel/series/gather.h"
#include "thread_kernel/scheduler.h"
#include "thread_kernel/thread_kernel.h"

typedef struct {
    stamp start, end;
} span;

static void run_span(thread_kernel *tk, const void *data)
{
    const span *s = data;
    thread_kernel_run(tk, s->start, s->end);
}

static bool run(hpsk_simulation *sim, const void *argument)
{
    span s = {sim->clock, {*(const double *)argument, 0}};
    if (!(s.end.time >= s.start.time))
        return failure_set(&sim->error, HPSK_INVALID,
                           "cannot run until time %.15g: the simulation is at time %.15g",
                           s.end.time, s.start.time);
    if (!stamp_before(s.start, s.end)) {
        if (sim->summary.end_reason == HPSK_END_INTERRUPTED)
            sim->summary.end_reason = HPSK_END_TIME;
        return true;
    }

    simulation_drop_attachments(sim);
    double began = wall_seconds();
    if (sim->verifier)
        sim->verifier->reference.limit = s.end;
    if (sim->reference)
        reference_run(sim->reference, s.start, s.end);
    if (sim->team.members && !simulation_run_team(sim, run_span, &s))
        return false;
    sim->summary.run_seconds += wall_seconds() - began;
    return conclude(sim, s.end);
}

hpsk_status hpsk_run(hpsk_simulation *simulation, double end)
{
    return simulation_call(simulation, run, &end);
}

void hpsk_interrupt(hpsk_simulation *simulation)
{
    atomic_store_explicit(&simulation->world.gauges.interrupt, true, memory_order_relaxed);
}

static bool inject(hpsk_simulation *sim, const void *argument)
{
    const hpsk_message *message = argument;
    const char *fault = message_fault(&sim->world, message, sim->clock.time);
    if (fault)
        return failure_set(&sim->error, HPSK_INVALID,
                           "cannot inject an event for %s at time %.15g: %s",
                           label_of(&sim->world.model, message->to).text, sim->clock.time, fault);
    event header = outside_event(message, sim->clock, sim->injected++);
    if (sim->verifier)
        reference_add_event(&sim->verifier->reference, &header, message->data);
    unsigned route = world_route(&sim->world, message->to);
    if (route < simulation_contexts(sim))
        simulation_add_event(sim, route, &header, message->data);
    return true;
}

hpsk_status hpsk_inject(hpsk_simulation *simulation, const hpsk_message *message)
{
    return simulation_call(simulation, inject, message);
}

const void *hpsk_state(hpsk_simulation *simulation, hpsk_id id)
{
    if (simulation->life != LIFE_READY && simulation->life != LIFE_FINISHED)
        return NULL;
    unsigned route = world_route(&simulation->world, id);
    lp_record *lp = route < simulation_contexts(simulation)
                        ? population_find(simulation_context(simulation, route), id)
                        : NULL;
    return lp && lp_has(lp, LP_ALIVE) ? lp_state(lp) : NULL;
}

static void finish_lps(thread_kernel *tk, const void *time)
{
    thread_kernel_finish_lps(tk, *(const double *)time);
}

static bool finish(hpsk_simulation *sim, const void *unused)
{
    (void)unused;
    double time = sim->summary.time;
    if (sim->verifier)
        reference_finish_lps(&sim->verifier->reference, time);
    if (sim->reference)
        reference_finish_lps(sim->reference, time);
    if ((sim->team.members && !simulation_run_team(sim, finish_lps, &time)) ||
        !conclude(sim, STAMP_ZERO) || !conclude_results(sim) || !series_conclude(sim))
        return false;
    sim->life = LIFE_FINISHED;
    return true;
}

hpsk_status hpsk_finish(hpsk_simulation *simulation)
{
    return simulation_call(simulation, finish, NULL);
}
