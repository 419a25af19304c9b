#include "history/transplant.h"

#include "kernel/population.h"
#include "process_kernel/conclusion.h"
#include "thread_kernel/undo/journal.h"

bool transplant_measure(revision *r, stamp clock)
{
    context *c = r->context;
    bool sound = true;
    for (size_t i = 0; sound && i < r->changed.count; i++) {
        replay old;
        c->counts = (event_counts){0};
        replay_begin(&old, c, r->store, r->changed.items[i].id);
        /* All the way, to learn whether this LP once asked to stop. */
        sound = replay_advance(&old, clock);
        r->changed.items[i].old_counts = c->counts;
        sound = sound && replay_advance(&old, r->store->end);
        replay_end(&old);
    }
    return sound && c->stop.time == INFINITY;
}

typedef struct {
    hpsk_simulation *sim;
    const revision *revision;
    unsigned thread;
} surgery;

static void cancel_if_changed(const slot *slots, size_t count, void *data)
{
    const surgery *s = data;
    const revision *r = s->revision;
    for (size_t i = 0; i < count; i++) {
        event *e = slots[i].event;
        if (id_table_find(&r->is_changed, e->key.sender) ||
            id_table_find(&r->is_changed, e->receiver))
            context_cancel(simulation_context(s->sim, s->thread), e);
    }
}

static void add_if_pending(const event *header, const void *payload, void *data)
{
    const surgery *s = data;
    if (!stamp_before(event_stamp(header), s->sim->clock) &&
        !id_table_find(&s->revision->is_changed, header->receiver))
        simulation_add_event(s->sim, world_route(&s->sim->world, header->receiver), header,
                             payload);
}

static bool transplant_lp(hpsk_simulation *sim, const revision *r, const changed_lp *changed)
{
    thread_kernel *tk = sim->team.members[world_route(&sim->world, changed->id)].kernel;
    context *c = &tk->context;
    lp_record *lp = population_find(c, changed->id);
    if (lp)
        journal_drop(&tk->undo, lp);
    /* It may have reported on other threads before it moved here. */
    for (unsigned i = 0; i < simulation_contexts(sim); i++)
        reports_forget(&simulation_context(sim, i)->reports, changed->id);
    c->counts.committed -= changed->old_counts.committed;
    c->counts.dropped -= changed->old_counts.dropped;
    c->counts.absorbed -= changed->old_counts.absorbed;
    c->counts.output_bytes -= changed->old_counts.output_bytes;
    c->counts.retired_digest -= changed->old_counts.retired_digest;

    replay again;
    replay_begin(&again, c, r->store, changed->id);
    bool sound = replay_advance(&again, sim->clock) && replay_load(&again, STAMP_NEVER);
    while (again.pending.count > 0)
        queue_push(&tk->queue, again.pending.items[--again.pending.count]);
    replay_end(&again);
    return sound && store_each_sent(r->store, changed->id, 0, add_if_pending, &(surgery){sim, r});
}

bool transplant(hpsk_simulation *sim, const revision *r)
{
    for (unsigned i = 0; i < simulation_contexts(sim); i++)
        simulation_each_pending(sim, i, cancel_if_changed, &(surgery){sim, r, i});
    bool sound = true;
    for (size_t i = 0; sound && i < r->changed.count; i++)
        sound = transplant_lp(sim, r, &r->changed.items[i]);
    return conclude(sim, STAMP_ZERO) && sound;
}
