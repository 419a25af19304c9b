#include "kernel/layer_calls.h"

#include "kernel/handlers.h"
#include "process_kernel/simulation.h"

#include <stdlib.h>

double hpsk_layer_committed_time(const hpsk_lp *lp)
{
    return time_from_bits(atomic_load_explicit(&lp->world->gauges.time, memory_order_relaxed));
}

void hpsk_layer_limit_speculation(hpsk_simulation *simulation, double reach)
{
    simulation->world.speculation_reach = reach;
}

bool hpsk_layer_left_events(const hpsk_simulation *simulation)
{
    return simulation->has_events;
}

typedef struct {
    memory_account account;
    slot_array slots;
} listing;

static void list_live(const slot *slots, size_t count, void *data)
{
    listing *all = data;
    for (size_t i = 0; i < count; i++)
        if (!(slots[i].event->flags & EVENT_CANCELLED))
            ARRAY_PUSH(&all->account, all->slots, slots[i]);
}

static int compare_slots(const void *a, const void *b)
{
    const slot *first = a, *second = b;
    return slot_before(*second, *first) - slot_before(*first, *second);
}

typedef struct {
    hpsk_layer_sieve *keep;
    void *data;
} sifting;

static bool sift(hpsk_simulation *sim, const void *argument)
{
    const sifting *s = argument;
    listing all = {{&sim->world.budget, &sim->escape}};
    for (unsigned i = 0; i < simulation_contexts(sim); i++)
        simulation_each_pending(sim, i, list_live, &all);
    if (all.slots.count > 0)
        qsort(all.slots.items, all.slots.count, sizeof(slot), compare_slots);
    for (size_t i = 0; i < all.slots.count; i++) {
        event *e = all.slots.items[i].event;
        hpsk_event view = event_view(e, e->size);
        if (!s->keep(e->receiver, &view, s->data))
            context_cancel(simulation_context(sim, world_route(&sim->world, e->receiver)), e);
    }
    ARRAY_RELEASE(&all.account, all.slots);
    return true;
}

hpsk_status hpsk_layer_sift(hpsk_simulation *simulation, hpsk_layer_sieve *keep, void *data)
{
    return simulation_call(simulation, sift, &(sifting){keep, data});
}
