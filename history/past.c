/* Opening, extending, finishing and closing a history. */
#include "history/past.h"

#include "process_kernel/checkpoint/identity.h"
#include "process_kernel/containment/plain_containers.h"
#include "process_kernel/setup.h"

#include <stdio.h>
#include <stdlib.h>
#include <xxhash.h>

/* The kernel keeps output only if somebody takes it. In a history, the recorder does. */
static bool wants_output(unsigned stream, const void *bytes, size_t size, void *data)
{
    (void)stream;
    (void)bytes;
    (void)size;
    (void)data;
    return true;
}

bool past_fail(hpsk_history *h)
{
    failure *why = &h->sim->error;
    if (h->store.error.status != HPSK_OK) {
        *why = h->store.error;
        why->status = HPSK_FAILED;
    } else if (h->context.failed.status != HPSK_OK) {
        failure_set(why, HPSK_INVALID, "the history is unchanged, because the run would fail: %s",
                    h->context.failed.text);
    }
    h->context.failed = (failure){0};
    return false;
}

typedef struct {
    hpsk_history *history;
    past_step *step;
    const void *argument;
} call;

static bool make_call(hpsk_simulation *sim, const void *data)
{
    (void)sim;
    const call *c = data;
    return c->step(c->history, c->argument);
}

hpsk_status past_call(hpsk_history *h, past_step *step, const void *argument)
{
    return h ? simulation_call(h->sim, make_call, &(call){h, step, argument}) : HPSK_INVALID;
}

static void inject_edit(const event *header, const void *payload, void *data)
{
    hpsk_history *h = data;
    unsigned route = world_route(&h->sim->world, header->receiver);
    if (route == ROUTE_NOWHERE || header->flags != 0 ||
        time_bits(header->key.time) >= time_bits(INFINITY))
        failure_set(&h->store.error, HPSK_INVALID, "%s is damaged: an edit does not fit the model",
                    h->store.path);
    else if (!h->cached)
        simulation_add_event(h->sim, route, header, payload);
    h->edits = key_sequence(&header->key) + 1;
}

static bool prepare_replays(hpsk_history *h, const void *unused)
{
    (void)unused;
    hpsk_model model = h->sim->world.model;
    hpsk_settings settings = h->sim->world.settings;
    model.place = NULL;
    settings.threads = 1;
    h->world.ranks = 1;
    if (!world_init(&h->world, &model, &settings, &h->sim->error))
        return false;
    plain_containers_watch(&h->world);
    context_init(&h->context, &h->world, 0, &h->sim->escape);
    return store_each_sent(&h->store, HPSK_OUTSIDE, 0, inject_edit, h) || past_fail(h);
}

/* Ends a recording, and returns the status of the run that it covered. */
static hpsk_status stop_recording(hpsk_history *h, hpsk_status status)
{
    if (!recorder_stop(&h->recorder, status == HPSK_OK ? &h->sim->clock : NULL) &&
        status == HPSK_OK) {
        past_fail(h);
        h->sim->life = LIFE_FAILED;
    }
    return h->sim->error.status;
}

static bool check_settings(const hpsk_settings *settings, failure *why)
{
    cluster *c = NULL;
    if (!cluster_join(settings->communicator, &c, why))
        return false;
    unsigned ranks = cluster_size(c);
    cluster_leave(c);
    if (ranks > 1)
        return failure_set(why, HPSK_INVALID,
                           "a history needs one rank, not %u; use threads instead", ranks);
    if (settings->series)
        return failure_set(why, HPSK_INVALID, "a history cannot gather series");
    return !(settings->verify || settings->check_rollback || settings->restore) ||
           failure_set(why, HPSK_INVALID,
                       "a history cannot be combined with a check or a checkpoint");
}

static bool open_store(hpsk_history *h, const hpsk_model *model, const char *path, failure *why)
{
    char *identity = identity_of_history(model, &h->settings);
    bool opened = identity && store_open(&h->store, path, identity);
    *why = h->store.error;
    if (!identity)
        failure_set(why, HPSK_FAILED, "out of memory");
    free(identity);
    return opened;
}

static hpsk_status start_simulation(hpsk_history *h, const hpsk_model *model, const char *restore)
{
    hpsk_settings settings = h->settings;
    settings.output = wants_output;
    settings.communicator = NULL;
    settings.restore = restore;
    /* Edits are patched into thread kernels, and one of those alone is as good as sequential. */
    if (settings.sync == HPSK_SYNC_SEQUENTIAL) {
        settings.sync = HPSK_SYNC_CONSERVATIVE;
        settings.threads = 1;
    }
    h->sim->world.recording = true;
    h->sim->tap = (output_sink){recorder_accept, &h->recorder};
    return simulation_start(h->sim, model, &settings);
}

static void hash_edit(const event *header, const void *payload, void *hash)
{
    uint64_t seed = hash_pair(hash_pair(*(uint64_t *)hash, time_bits(header->key.time)),
                              hash_pair(header->key.rank + header->kind, header->receiver));
    *(uint64_t *)hash = XXH3_64bits_withSeed(payload, header->size, seed);
}

/* The model, the edits and the end decide the state. The checkpoint itself vouches for the model.
 */
static uint64_t cache_token(hpsk_history *h)
{
    uint64_t hash = hash_pair(time_bits(h->store.end.time), h->store.end.depth);
    store_each_sent(&h->store, HPSK_OUTSIDE, 0, hash_edit, &hash);
    return hash;
}

static bool name_cache(hpsk_history *h, const char *path)
{
    return snprintf(h->cache_path, sizeof h->cache_path, "%s-state", path) <
               (int)sizeof h->cache_path ||
           failure_set(&h->sim->error, HPSK_INVALID, "the history's name is too long");
}

static bool list_images(hpsk_history *h, const hpsk_model *model)
{
    return !model_holds_code_addresses(model) || images_list(&h->images) ||
           failure_set(&h->sim->error, HPSK_FAILED, "out of memory");
}

static bool resume_from_cache(hpsk_history *h, const hpsk_model *model)
{
    if (start_simulation(h, model, h->cache_path) == HPSK_OK && h->sim->note[0] == cache_token(h))
        return true;
    simulation_clear(h->sim);
    return false;
}

static bool is_behind(const hpsk_history *h)
{
    return stamp_before(h->sim->clock, h->store.end);
}

/* Without it a reopened history runs again to catch up, so a failure to save does no harm. */
static void save_cache(hpsk_history *h)
{
    hpsk_simulation *sim = h->sim;
    if (sim->life != LIFE_READY || is_behind(h) || sim->note[0] == cache_token(h))
        return;
    sim->note[0] = cache_token(h);
    hpsk_save(sim, h->cache_path);
}

hpsk_status past_open(hpsk_history **opened, hpsk_simulation *sim, const hpsk_model *model,
                      const hpsk_settings *settings, const char *path)
{
    hpsk_history *h = *opened = aligned_alloc(_Alignof(hpsk_history), sizeof *h);
    if (!h) {
        failure_set(&sim->error, HPSK_FAILED, "out of memory");
        return HPSK_FAILED;
    }
    memset(h, 0, sizeof *h);
    h->sim = sim;
    h->settings = settings ? *settings : (hpsk_settings){0};
    if (!check_settings(&h->settings, &sim->error) || !model_validate(model, &sim->error) ||
        !open_store(h, model, path, &sim->error) || !name_cache(h, path) || !list_images(h, model))
        return sim->error.status;
    h->cached = h->store.started && resume_from_cache(h, model);
    if (!h->cached &&
        recorder_start(&h->recorder, &h->store, &sim->world.account, &h->images, &sim->error))
        stop_recording(h, start_simulation(h, model, NULL));
    if (sim->error.status == HPSK_OK && past_call(h, prepare_replays, NULL) != HPSK_OK)
        sim->life = LIFE_FAILED;
    return sim->error.status;
}

hpsk_status hpsk_history_open(const hpsk_model *model, const hpsk_settings *settings,
                              const char *path, hpsk_history **history)
{
    *history = NULL;
    hpsk_simulation *sim = simulation_new();
    hpsk_status status = sim ? past_open(history, sim, model, settings, path) : HPSK_FAILED;
    if (!*history)
        hpsk_destroy(sim);
    return status;
}

static hpsk_status record_until(hpsk_history *h, double end)
{
    hpsk_simulation *sim = h->sim;
    if (!recorder_start(&h->recorder, &h->store, &sim->world.account, &h->images, &sim->error))
        return sim->error.status;
    hpsk_status status = hpsk_run(sim, end);
    /* A stop within the recorded past has had its effect. */
    while (status == HPSK_OK && sim->summary.end_reason == HPSK_END_STOPPED &&
           stamp_before(sim->clock, h->recorder.known))
        status = hpsk_run(sim, end);
    return stop_recording(h, status);
}

static bool check_end(hpsk_history *h, const void *end)
{
    return isfinite(*(const double *)end) ||
           failure_set(&h->sim->error, HPSK_INVALID, "a history needs a finite end time");
}

hpsk_status hpsk_history_run(hpsk_history *history, double end)
{
    hpsk_status status = past_call(history, check_end, &end);
    return status == HPSK_OK && end > history->store.end.time ? record_until(history, end) : status;
}

double hpsk_history_end(const hpsk_history *history)
{
    return history->store.end.time;
}

hpsk_simulation *hpsk_history_simulation(hpsk_history *history)
{
    return history ? history->sim : NULL;
}

static void pass_output(const event *header, const void *bytes, void *data)
{
    hpsk_history *h = data;
    if (h->sim->error.status == HPSK_OK && header->kind < HPSK_MAX_STREAMS &&
        !h->settings.output(header->kind, bytes, header->size, h->settings.output_data))
        failure_set(&h->sim->error, HPSK_FAILED, "the output could not be written");
}

static bool release_output(hpsk_history *h, const void *unused)
{
    (void)unused;
    hpsk_simulation *sim = h->sim;
    sim->tap = (output_sink){0};
    sim->world.recording = false;
    sim->world.settings.output = h->settings.output;
    for (unsigned i = 0; i < simulation_contexts(sim); i++)
        reports_merge(&simulation_context(sim, i)->reports);
    if (h->settings.output && !store_each_output(&h->store, pass_output, h))
        return past_fail(h);
    return sim->error.status == HPSK_OK;
}

hpsk_status hpsk_history_finish(hpsk_history *history)
{
    hpsk_status status = past_call(history, check_end, &(double){0});
    /* Only the model's own stop can end a history within a time, and it will again. */
    while (status == HPSK_OK && is_behind(history)) {
        stamp end = history->store.end;
        status = record_until(history, end.depth > 0 ? nextafter(end.time, INFINITY) : end.time);
    }
    if (status == HPSK_OK) {
        save_cache(history);
        status = past_call(history, release_output, NULL);
    }
    return status == HPSK_OK ? hpsk_finish(history->sim) : status;
}

void hpsk_history_close(hpsk_history *history)
{
    if (!history)
        return;
    save_cache(history);
    past_forget_cursors(history);
    context_destroy(&history->context);
    world_destroy(&history->world);
    store_close(&history->store);
    hpsk_destroy(history->sim);
    free(history->images.items);
    free(history);
}
