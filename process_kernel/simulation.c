#include "process_kernel/simulation.h"

#include "kernel/results/warmup.h"
#include "process_kernel/decimal_point.h"
#include "process_kernel/results_json.h"

#include <stdlib.h>

unsigned simulation_contexts(const hpsk_simulation *sim)
{
    return sim->team.members ? sim->world.threads : sim->reference != NULL;
}

context *simulation_context(const hpsk_simulation *sim, unsigned thread)
{
    return sim->reference ? &sim->reference->context : &sim->team.members[thread].kernel->context;
}

static bool guarded(hpsk_simulation *sim, simulation_step *step, const void *argument)
{
    if (setjmp(sim->escape) == 0)
        return step(sim, argument);
    failure_set_memory(&sim->error, sim->world.budget.limit);
    sim->stranded = true;
    return false;
}

/* Between jobs, the calling thread acts for every context. */
static void take_over_contexts(hpsk_simulation *sim)
{
    for (unsigned i = 0; i < simulation_contexts(sim); i++)
        simulation_context(sim, i)->account.escape = &sim->escape;
}

hpsk_status simulation_attempt(hpsk_simulation *sim, simulation_step *step, const void *argument)
{
    sim->error = (failure){0};
    contained_thread thread;
    locale_t host = decimal_point_begin();
    containment_enter(&thread, &sim->contained);
    const context *outer = warming;
    bool done = guarded(sim, step, argument);
    warming = outer;
    containment_leave(&thread);
    decimal_point_end(host);
    if (!done && sim->error.status != HPSK_INVALID && sim->error.status != HPSK_NOT_SAVED)
        sim->life = LIFE_FAILED;
    return sim->error.status;
}

hpsk_status simulation_call(hpsk_simulation *sim, simulation_step *step, const void *argument)
{
    if (!sim)
        return HPSK_INVALID;
    if (sim->life == LIFE_READY)
        return simulation_attempt(sim, step, argument);
    if (sim->life == LIFE_FINISHED)
        failure_set(&sim->error, HPSK_INVALID, "the simulation is finished");
    return sim->error.status;
}

bool simulation_run_team(hpsk_simulation *sim, team_job *job, const void *data)
{
    /* The verifier runs inside thread kernel 0, and must leave by the same door. */
    if (sim->verifier)
        sim->verifier->reference.context.account.escape = &sim->team.members[0].escape;

    sim->stranded = !team_run(&sim->team, job, data, &sim->error);
    if (sim->verifier)
        sim->verifier->reference.context.account.escape = &sim->escape;
    if (!sim->stranded)
        take_over_contexts(sim);
    return !sim->stranded;
}

void simulation_add_event(hpsk_simulation *sim, unsigned thread, const event *header,
                          const void *payload)
{
    if (sim->reference) {
        reference_add_event(sim->reference, header, payload);
        return;
    }
    thread_kernel *tk = sim->team.members[thread].kernel;
    queue_push(&tk->queue, slot_of(context_copy_event(&tk->context, header, payload)));
}

void simulation_each_pending(const hpsk_simulation *sim, unsigned thread, slot_visitor *visit,
                             void *data)
{
    if (sim->reference)
        visit(sim->reference->pending.items, sim->reference->pending.count, data);
    else
        queue_each(&sim->team.members[thread].kernel->queue, visit, data);
}

void simulation_drop_attachments(hpsk_simulation *sim)
{
    for (attachment *a = sim->attachments; a < sim->attachments + ATTACHMENT_KINDS; a++) {
        free(a->bytes);
        *a = (attachment){0};
    }
}

/* The observation that ends the output, or NULL. `*size` is that of the pieces before it. */
static const unsigned char *find_observation(const event *output, size_t *size)
{
    for (*size = 0; *size < output->size;) {
        const unsigned char *at = output->payload + *size;
        piece_header piece;
        const unsigned char *bytes = next_piece(&at, &piece);
        if (piece.stream == STREAM_OBSERVED)
            return bytes;
        *size = (size_t)(at - output->payload);
    }
    return NULL;
}

bool simulation_accept_output(void *data, const event *output, failure *why)
{
    hpsk_simulation *sim = data;
    const hpsk_settings *settings = &sim->world.settings;
    if (sim->tap.accept)
        return sim->tap.accept(sim->tap.data, output, why);
    size_t size = output->size;
    const unsigned char *seen = sim->observer ? find_observation(output, &size) : NULL;
    if (seen && !observer_take(sim->observer, output, seen, why))
        return false;
    bool is_only_observed = seen && size == 0 && seen[offsetof(observation, what)] != SEEN_EVENT;
    if (sim->verifier && !is_only_observed && !verifier_match(sim->verifier, output, size, why))
        return false;
    for (const unsigned char *at = output->payload;
         settings->output && at < output->payload + size;) {
        piece_header piece;
        const unsigned char *bytes = next_piece(&at, &piece);
        if (piece.stream != STREAM_SERIES &&
            !settings->output(piece.stream, bytes, piece.size, settings->output_data))
            return failure_set(why, HPSK_FAILED, "the output could not be written");
    }
    return true;
}

const hpsk_summary *hpsk_summarise(const hpsk_simulation *simulation)
{
    return &simulation->summary;
}

const char *hpsk_results(const hpsk_simulation *simulation)
{
    return simulation->results ? simulation->results : "{}";
}

double hpsk_result_number(hpsk_simulation *simulation, const char *name, const char *field)
{
    if (!simulation || !simulation->results || !name)
        return NAN;
    if (!simulation->parsed_results) {
        locale_t host = decimal_point_begin();
        simulation->parsed_results = json_loads(simulation->results, 0, NULL);
        decimal_point_end(host);
    }
    return results_number(simulation->parsed_results, name, field);
}

const char *hpsk_error(const hpsk_simulation *simulation)
{
    return simulation ? simulation->error.text : "out of memory";
}
