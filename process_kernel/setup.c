#include "process_kernel/setup.h"

#include "kernel/logbook.h"
#include "kernel/usage.h"
#include "process_kernel/checkpoint/branching.h"
#include "process_kernel/checkpoint/restore.h"
#include "process_kernel/conclusion.h"
#include "process_kernel/containment/plain_containers.h"
#include "process_kernel/observer/keeping.h"
#include "process_kernel/partitioning/partition.h"
#include "process_kernel/series/gather.h"
#include "thread_kernel/thread_kernel.h"

#include <jansson.h>
#include <stdlib.h>

hpsk_simulation *simulation_new(void)
{
    hpsk_simulation *sim = aligned_alloc(_Alignof(hpsk_simulation), sizeof *sim);
    return sim ? memset(sim, 0, sizeof *sim) : NULL;
}

static bool validate_settings(const hpsk_settings *settings, failure *why)
{
    if (settings->threads > HPSK_MAX_THREADS)
        return failure_set(why, HPSK_INVALID, "%u threads are past the limit of %d",
                           settings->threads, HPSK_MAX_THREADS);
    if (settings->sync > HPSK_SYNC_ADAPTIVE || settings->judge > HPSK_JUDGE_NETWORK ||
        settings->transport > HPSK_TRANSPORT_SHARED || settings->balance > HPSK_BALANCE_RESTLESS ||
        settings->trigger > HPSK_TRIGGER_SPECULATION ||
        settings->forwarding > HPSK_FORWARD_CONSERVATIVE)
        return failure_set(why, HPSK_INVALID, "the settings name a mode that does not exist");
    if (!(settings->series_width >= 0 && isfinite(settings->series_width)))
        return failure_set(why, HPSK_INVALID, "series_width is negative or not finite");
    if (!(settings->warmup >= 0 && isfinite(settings->warmup)))
        return failure_set(why, HPSK_INVALID, "the warm-up is negative or not finite");
    return true;
}

static hpsk_settings with_defaults(hpsk_settings settings, const machine *m)
{
    if (settings.sync == HPSK_SYNC_DEFAULT)
        settings.sync = HPSK_SYNC_ADAPTIVE;
    if (settings.check_rollback)
        settings.sync = HPSK_SYNC_SEQUENTIAL;
    if (settings.sync == HPSK_SYNC_SEQUENTIAL)
        settings.threads = 1;
    if (settings.transport == HPSK_TRANSPORT_SHARED)
        settings.forwarding = HPSK_FORWARD_CONSERVATIVE;
    if (settings.threads == 0)
        settings.threads = m->fair_cpus;
    if (settings.memory_limit == 0)
        settings.memory_limit = m->fair_bytes;
    return settings;
}

static uint64_t fingerprint(const hpsk_model *model, const hpsk_settings *s)
{
    uint64_t facts[] = {model->lps,        model->max_chain_depth,
                        !model->place,     s->threads,
                        s->sync,           s->seed,
                        s->verify,         s->shuffle_ties,
                        !s->output,        s->forwarding,
                        model->link_count, time_bits(family_lookahead(model)),
                        s->one_horizon,    s->block_placement,
                        !s->restore,       s->transport,
                        s->series,         time_bits(s->series_width),
                        s->branch,         time_bits(s->warmup)};
    uint64_t hash = 0;
    for (size_t i = 0; i < COUNT_OF(facts); i++)
        hash = hash_pair(hash, facts[i]);
    for (size_t i = 0; i < MAX(model->type_count, 1); i++) {
        const hpsk_lp_type *type = &model->type[i];
        hash = hash_pair(hash_pair(hash, time_bits(type->lookahead)),
                         2 * type->state_size + type->conservative);
    }
    return hash;
}

typedef struct {
    uint64_t first;
    failure *why;
} comparison;

static void compare_fingerprint(unsigned rank, const void *bytes, size_t size, void *data)
{
    comparison *c = data;
    if (rank == 0)
        memcpy(&c->first, bytes, size);
    else if (memcmp(&c->first, bytes, size) != 0 && c->why->status == HPSK_OK)
        failure_set(c->why, HPSK_INVALID, "rank %u has another model or other settings than rank 0",
                    rank);
}

static void *zeroed(hpsk_simulation *sim, size_t size)
{
    return memory_need_zeroed(&(memory_account){&sim->world.budget, &sim->escape}, size);
}

/* A profile prevails over the model's `place`, and that over its links. */
static bool choose_parts(hpsk_simulation *sim, hpsk_model *model, const hpsk_settings *settings)
{
    world *w = &sim->world;
    unsigned parts = w->ranks * settings->threads;
    if (settings->sync == HPSK_SYNC_SEQUENTIAL) {
        model->place = NULL;
    } else if (sim->placed_by && parts > 1) {
        model->place = NULL;
        w->part_of = partition_profile(model, sim->placed_by, settings->threads, sim->cluster);
        return w->part_of || failure_set(&sim->error, HPSK_FAILED, "no memory to place the LPs");
    } else if (!model->place && !settings->block_placement) {
        w->part_of = partition_model(model, parts, sim->cluster);
    }
    return true;
}

static bool make_room_to_measure(world *w, failure *why)
{
    w->usage = memory_try(&w->account, w->model.lps * sizeof *w->usage);
    if (w->usage)
        memset(w->usage, 0, w->model.lps * sizeof *w->usage);
    else
        failure_set_memory(why, w->budget.limit);
    return w->usage;
}

static void foresee(void *sim, event *const *outputs, size_t count)
{
    observer_foresee(((const hpsk_simulation *)sim)->observer, outputs, count);
}

static bool start_observer(hpsk_simulation *sim)
{
    const attachment *saved = &sim->attachments[ATTACHMENT_OBSERVER];
    sim->observer = zeroed(sim, sizeof(observer));
    if (observer_init(sim->observer, &sim->world, sim->rows))
        return !saved->bytes ||
               observer_load(sim->observer, saved->bytes, saved->size, &sim->error);
    failure_set_memory(&sim->error, sim->world.budget.limit);
    return false;
}

/* Builds this rank's part. In the sequential mode rank 0 holds everything. */
static bool build(hpsk_simulation *sim, hpsk_model model, const hpsk_settings *settings)
{
    world *w = &sim->world;
    bool sequential = settings->sync == HPSK_SYNC_SEQUENTIAL;
    bool leader = cluster_rank(sim->cluster) == 0;
    w->rank = sequential ? 0 : cluster_rank(sim->cluster);
    w->ranks = sequential ? 1 : cluster_size(sim->cluster);
    if (!choose_parts(sim, &model, settings) || !world_init(w, &model, settings, &sim->error) ||
        (w->measuring && !make_room_to_measure(w, &sim->error)) || !logbook_open(w, &sim->error))
        return false;
    containment_cover(&model, &sim->contained);
    plain_containers_watch(w);
    if (settings->verify && leader) {
        sim->verifier = zeroed(sim, sizeof(verifier));
        if (!verifier_start(sim->verifier, w, &sim->escape, &sim->error))
            return false;
    }
    if (world_is_observed(w) && leader && !start_observer(sim))
        return false;
    if (sequential && leader) {
        sim->reference = zeroed(sim, sizeof(reference));
        reference_init(sim->reference, w, (output_sink){simulation_accept_output, sim},
                       &sim->escape);
    }
    sim->team.stack_size = machine_stack_size(w->threads);
    sim->team.sink = (output_sink){simulation_accept_output, sim, sim->observer ? foresee : NULL};
    bool crowded = w->threads * sim->machine.sharers > sim->machine.cpus;
    if (!sequential && !team_init(&sim->team, w, sim->cluster, crowded))
        failure_set_memory(&sim->error, w->budget.limit);
    return sim->error.status == HPSK_OK;
}

static void start_lps(thread_kernel *tk, const void *unused)
{
    (void)unused;
    thread_kernel_start_lps(tk);
}

static bool populate(hpsk_simulation *sim, const checkpoint_reader *checkpoint)
{
    if (checkpoint->path)
        return checkpoint_restore(checkpoint, sim) && series_resume(sim);
    if (sim->reference)
        reference_start_lps(sim->reference);
    return (!sim->team.members || simulation_run_team(sim, start_lps, NULL)) &&
           conclude(sim, STAMP_ZERO);
}

typedef struct {
    const hpsk_model *model;
    hpsk_settings settings;
    checkpoint_reader *checkpoint;
} order_form;

static bool start(hpsk_simulation *sim, const void *argument)
{
    const order_form *order = argument;
    failure *why = &sim->error;
    double began = wall_seconds();
    if (!cluster_join(order->settings.communicator, &sim->cluster, why))
        return false;
    if (order->settings.contain_faults && !sim->contained.contain_faults)
        failure_set(why, HPSK_FAILED, "cannot start a thread");
    else if (model_validate(order->model, why))
        validate_settings(&order->settings, why);
    if (!cluster_agree(sim->cluster, why))
        return false;

    /* Replications share one survey, which takes longer than a small run. */
    if (sim->machine.cpus == 0)
        sim->machine = machine_survey(sim->cluster);
    hpsk_settings settings = with_defaults(order->settings, &sim->machine);
    uint64_t mine = fingerprint(order->model, &settings);
    cluster_share(sim->cluster, &mine, sizeof mine, compare_fingerprint, &(comparison){0, why});
    if (why->status == HPSK_OK && settings.restore &&
        checkpoint_open(order->checkpoint, sim, &settings))
        branching_settle(order->checkpoint, sim, order->model, &settings);
    if (cluster_agree(sim->cluster, why))
        build(sim, *order->model, &settings);
    if (!cluster_agree(sim->cluster, why))
        return false;

    sim->world.account.escape = &sim->escape;
    if (sim->world.ranks > 1 &&
        !cluster_open_transport(sim->cluster, settings.transport, &sim->world.account, why))
        return false;
    if (sim->world.ranks > 1)
        sim->world.network_seconds = cluster_time_round(sim->cluster);
    sim->summary = (hpsk_summary){
        .ranks = cluster_size(sim->cluster), .threads = settings.threads, .sync = settings.sync};
    if (!populate(sim, order->checkpoint))
        return false;
    sim->summary.setup_seconds = wall_seconds() - began;
    sim->life = LIFE_READY;
    return true;
}

hpsk_status simulation_start(hpsk_simulation *sim, const hpsk_model *model,
                             const hpsk_settings *settings)
{
    checkpoint_reader checkpoint = {0};
    order_form order = {model, settings ? *settings : (hpsk_settings){0}, &checkpoint};
    if (model && order.settings.warmup == 0)
        order.settings.warmup = model->warmup;
    sim->saved.first_seed = order.settings.seed;
    if (containment_start(&order.settings))
        sim->contained = order.settings;
    hpsk_status status = simulation_attempt(sim, start, &order);
    checkpoint_close(&checkpoint);
    return status;
}

hpsk_status hpsk_create(const hpsk_model *model, const hpsk_settings *settings,
                        hpsk_simulation **simulation)
{
    *simulation = simulation_new();
    return *simulation ? simulation_start(*simulation, model, settings) : HPSK_FAILED;
}

void simulation_clear(hpsk_simulation *simulation)
{
    memory_account *account = &simulation->world.account;
    if (simulation->team.world)
        team_destroy(&simulation->team);
    if (simulation->reference)
        reference_destroy(simulation->reference);
    if (simulation->verifier)
        verifier_destroy(simulation->verifier);
    if (simulation->observer)
        observer_destroy(simulation->observer);
    memory_release(account, simulation->observer, sizeof(observer));
    memory_release(account, simulation->reference, sizeof(reference));
    memory_release(account, simulation->verifier, sizeof(verifier));
    memory_release(account, simulation->world.usage,
                   simulation->world.model.lps * sizeof(lp_usage));
    logbook_close(&simulation->world);
    run_series_destroy(&simulation->series);
    id_table_destroy(account, &simulation->spent);
    world_destroy(&simulation->world);
    /* A stranded rank has requests that would never complete. */
    if (!simulation->stranded)
        cluster_leave(simulation->cluster);
    free(simulation->world.part_of);
    free(simulation->results);
    simulation_drop_attachments(simulation);
    json_decref(simulation->parsed_results);
    containment_stop(&simulation->contained);
    const profile *placed_by = simulation->placed_by; /* a history may start it again */
    memset(simulation, 0, sizeof *simulation);
    simulation->placed_by = placed_by;
}

void hpsk_destroy(hpsk_simulation *simulation)
{
    if (simulation)
        simulation_clear(simulation);
    free(simulation);
}
