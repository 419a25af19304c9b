#include "process_kernel/checkpoint/branching.h"

#include "process_kernel/checkpoint/identity.h"

#include <stdlib.h>

ancestry ancestry_of(const hpsk_simulation *sim)
{
    const world *w = &sim->world;
    return (ancestry){sim->saved.first_seed, w->settings.seed, w->seed_shift,
                      sim->saved.branched || sim->diverges, w->settings.warmup};
}

static bool settle_identity(const checkpoint_reader *reader, hpsk_simulation *sim,
                            const hpsk_model *model, const hpsk_settings *settings)
{
    char *ours = identity_describe(model, settings);
    if (!ours)
        return failure_set(&sim->error, HPSK_FAILED, "out of memory");
    failure difference = {0};
    sim->diverges = !identity_compare(reader->identity, ours, reader->path, &difference);
    if (sim->diverges && settings->branch)
        identity_allows_branch(reader->identity, ours, reader->path, &sim->error);
    else if (sim->diverges)
        sim->error = difference;
    free(ours);
    return sim->error.status == HPSK_OK;
}

/* Only a finish handler can report what a state holds. */
static bool can_forget(const hpsk_model *model)
{
    bool finishes = false;
    for (size_t i = 0; i < MAX(model->type_count, 1); i++) {
        if (model->type[i].forget_statistics)
            return true;
        finishes |= model->type[i].finish != NULL;
    }
    return !finishes;
}

bool branching_settle_warmup(const checkpoint_reader *reader, const hpsk_model *model,
                             double warmup, bool *forgets, failure *why)
{
    double saved = reader->version < 3 ? model->warmup : reader->ancestry.warmup;
    stamp clock = reader->manifest.clock;
    if (warmup == saved)
        return true;
    /* Init handlers have run, even at time 0. */
    if (warmup == 0 || stamp_before((stamp){warmup, 0}, clock))
        return failure_set(
            why, HPSK_INVALID,
            "--warmup %.15g ends before the time of %s, which is %.15g, and that was "
            "saved with --warmup %.15g",
            warmup, reader->path, clock.time, saved);
    *forgets = saved == 0 || stamp_before((stamp){saved, 0}, clock);
    return !*forgets || can_forget(model) ||
           failure_set(why, HPSK_INVALID,
                       "%s has counted from time %.15g, and the model has no `forget_statistics` "
                       "handler to undo that; give --warmup %.15g to the run that saves it too",
                       reader->path, saved, warmup);
}

/* The time and the earlier seeds take part, so that no stream repeats one of the run's past. */
static uint64_t seed_shift_for(const checkpoint_reader *reader, uint64_t seed)
{
    const ancestry *saved = &reader->ancestry;
    if (seed == saved->seed)
        return saved->seed_shift;
    uint64_t past =
        hash_pair(saved->seed ^ saved->seed_shift, time_bits(reader->manifest.clock.time));
    return seed ^ hash_pair(past, seed);
}

bool branching_settle(const checkpoint_reader *reader, hpsk_simulation *sim,
                      const hpsk_model *model, const hpsk_settings *settings)
{
    sim->saved = reader->ancestry;
    sim->world.seed_shift = seed_shift_for(reader, settings->seed);
    if (!settle_identity(reader, sim, model, settings) ||
        !branching_settle_warmup(reader, model, settings->warmup, &sim->forgets, &sim->error))
        return false;
    return !settings->verify || !(sim->diverges || sim->saved.branched) ||
           failure_set(&sim->error, HPSK_INVALID,
                       "--verify starts the reference at time 0, so it cannot follow a run whose "
                       "seed or parameters a branch has changed; compare with --sync sequential");
}
