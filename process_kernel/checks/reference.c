#include "process_kernel/checks/reference.h"

#include "kernel/handlers.h"
#include "kernel/logbook.h"
#include "kernel/observation.h"
#include "kernel/population.h"
#include "kernel/usage.h"

#define EVENTS_BETWEEN_LOOKS 64

void reference_init(reference *r, world *w, output_sink sink, jmp_buf *escape)
{
    r->sink = sink;
    context_init(&r->context, w, 0, escape);
    if (w->measuring)
        usage_start(&r->context);
    logbook_start(&r->context);
    if (w->settings.check_rollback)
        rollback_check_init(&r->check, &r->context);
}

void reference_destroy(reference *r)
{
    ARRAY_RELEASE(&r->context.account, r->pending);
    rollback_check_destroy(&r->check, &r->context);
    logbook_stop(&r->context);
    usage_stop(&r->context);
    context_destroy(&r->context);
}

/* Takes what a handler sent and wrote. Returns whether the run goes on. */
static bool collect(reference *r, event *output)
{
    context *c = &r->context;
    for (size_t i = 0; i < c->sent.count; i++)
        slot_heap_push(&c->account, &r->pending, slot_of(c->sent.items[i].event));
    c->sent.count = 0;
    if (output) {
        failure why;
        if (!r->sink.accept(r->sink.data, output, &why))
            failure_keep_first(&c->failed, &why);
        heap_give(&c->heaps, output->stack, output);
    }
    return c->failed.status == HPSK_OK;
}

static bool start_one(hpsk_id id, void *data)
{
    reference *r = data;
    return collect(r, start_lp(&r->context, id));
}

void reference_start_lps(reference *r)
{
    population_each_initial(&r->context, start_one, r);
}

void reference_add_event(reference *r, const event *header, const void *payload)
{
    slot_heap_push(&r->context.account, &r->pending,
                   slot_of(context_copy_event(&r->context, header, payload)));
}

static void drop_cancelled(reference *r)
{
    context *c = &r->context;
    slot_array *heap = &r->pending;
    if (context_wants_purge(c, heap->count / 2)) {
        size_t count = heap->count;
        heap->count = c->cancelled_bytes = 0;
        for (size_t i = 0; i < count; i++)
            if (heap->items[i].event->flags & EVENT_CANCELLED)
                context_free_event(c, heap->items[i].event);
            else
                slot_heap_push(&c->account, heap, heap->items[i]);
    }
    while (heap->count > 0 && heap->items[0].event->flags & EVENT_CANCELLED) {
        context_note_freed(c, heap->items[0].event);
        context_free_event(c, slot_heap_pop(heap).event);
    }
}

bool reference_step(reference *r)
{
    context *c = &r->context;
    drop_cancelled(r);
    r->limit = stamp_min(r->limit, c->stop);
    if (c->failed.status != HPSK_OK || r->pending.count == 0 ||
        !stamp_before(event_stamp(r->pending.items[0].event), r->limit))
        return false;

    event *e = slot_heap_pop(&r->pending).event;
    lp_record *lp = population_record(c, e->receiver);
    if (c->world->settings.check_rollback)
        handle_event_twice(&r->check, c, lp, e);
    else
        handle_event(c, lp, e);
    collect(r, commit_in_sequence(c, lp, e));
    population_prune(c, lp, e->receiver);
    heap_give(&c->heaps, e->stack, e);
    return true;
}

static void look_around(reference *r, stamp start)
{
    context *c = &r->context;
    world *w = c->world;
    gauges_show(&w->gauges, c->counts.latest_time, c->counts.committed, 0);
    observation_mind_sample(c, c->counts.committed, c->counts.latest_time);
    if (atomic_load_explicit(&w->gauges.interrupt, memory_order_relaxed))
        r->limit = stamp_min(r->limit, stamp_past(c->counts.latest_time, start));
    if (memory_used(&w->budget) > w->budget.limit && c->failed.status == HPSK_OK)
        failure_set_memory(&c->failed, w->budget.limit);
}

void reference_run(reference *r, stamp start, stamp end)
{
    r->limit = end;
    uint64_t steps = 0;
    do {
        if (steps++ % EVENTS_BETWEEN_LOOKS == 0)
            look_around(r, start);
    } while (reference_step(r));
}

typedef struct {
    reference *reference;
    double time;
} finish_walk;

static bool finish_one(hpsk_id id, void *data)
{
    const finish_walk *walk = data;
    context *c = &walk->reference->context;
    lp_record *lp = population_record(c, id);
    return !lp_has(lp, LP_ALIVE) || collect(walk->reference, finish_lp(c, lp, id, walk->time));
}

void reference_finish_lps(reference *r, double time)
{
    population_each(&r->context, finish_one, &(finish_walk){r, time});
}
