#include "history/replay.h"

#include "kernel/handlers.h"
#include "kernel/population.h"

void replay_wipe(context *c, hpsk_id id)
{
    reports_forget(&c->reports, id);
    lp_record *lp = population_find(c, id);
    if (!lp)
        return;
    if (lp_has(lp, LP_ALIVE))
        empty_lp(c, lp);
    lp->core = (lp_core){0};
    population_prune(c, lp, id);
}

static void keep_own_events(replay *r, event *output)
{
    context *c = r->context;
    for (size_t i = 0; i < c->sent.count; i++) {
        event *e = c->sent.items[i].event;
        if (e->receiver == r->id)
            slot_heap_push(&c->account, &r->pending, slot_of(e));
        else
            free_event(c, e);
    }
    c->sent.count = 0;
    free_event(c, output);
}

void replay_begin(replay *r, context *c, store *s, hpsk_id id)
{
    *r = (replay){c, s, id, .has_lived = id < CREATED_ID};
    replay_wipe(c, id);
    if (id < CREATED_ID)
        keep_own_events(r, start_lp(c, id));
}

typedef struct {
    replay *replay;
    stamp until;
} loading;

static bool is_sound(const world *w, const event *header, const unsigned char *payload)
{
    return time_bits(header->key.time) < time_bits(INFINITY) &&
           (!(header->flags & EVENT_BIRTH) ||
            (header->size > 0 && payload[header->size - 1] < w->model.type_count));
}

static void load_input(const event *header, const void *payload, void *data)
{
    const loading *l = data;
    replay *r = l->replay;
    if (!is_sound(r->context->world, header, payload))
        failure_set(&r->store->error, HPSK_INVALID,
                    "%s is damaged: an event does not fit the model", r->store->path);
    else if (!stamp_before(event_stamp(header), r->loaded) &&
             stamp_before(event_stamp(header), l->until))
        slot_heap_push(&r->context->account, &r->pending,
                       slot_of(context_copy_event(r->context, header, payload)));
}

bool replay_load(replay *r, stamp until)
{
    bool loaded = store_each_input(r->store, r->id, r->loaded.time, until.time, load_input,
                                   &(loading){r, until});
    r->loaded = stamp_max(r->loaded, until);
    return loaded;
}

event *replay_event(context *c, event *e)
{
    lp_record *lp = population_record(c, e->receiver);
    handle_event(c, lp, e);
    event *output = commit_in_sequence(c, lp, e);
    population_prune(c, lp, e->receiver);
    free_event(c, e);
    return output;
}

bool replay_advance(replay *r, stamp until)
{
    if (stamp_before(r->loaded, until) && !replay_load(r, until))
        return false;
    while (r->context->failed.status == HPSK_OK && r->pending.count > 0 &&
           slot_below(r->pending.items[0], until)) {
        event *e = slot_heap_pop(&r->pending).event;
        r->has_lived |= (e->flags & EVENT_BIRTH) != 0;
        keep_own_events(r, replay_event(r->context, e));
    }
    r->reached = until;
    return r->context->failed.status == HPSK_OK;
}

void replay_end(replay *r)
{
    while (r->pending.count > 0)
        free_event(r->context, r->pending.items[--r->pending.count].event);
    ARRAY_RELEASE(&r->context->account, r->pending);
    r->pending = (slot_array){0};
}
