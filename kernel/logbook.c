#include "kernel/logbook.h"

#define MOST_TYPE_PAIRS 1024 /* every pair of 32 types */

static size_t work_size(const world *w)
{
    return (logbook_range(w).count + 1) * sizeof(lp_work);
}

bool logbook_open(world *w, failure *why)
{
    if (!w->explaining)
        return true;
    w->work = memory_try(&w->account, work_size(w));
    if (w->work)
        memset(w->work, 0, work_size(w));
    else
        failure_set_memory(why, w->budget.limit);
    return w->work;
}

void logbook_close(world *w)
{
    memory_release(&w->account, w->work, work_size(w));
}

static size_t logbook_size(const world *w)
{
    return sizeof(logbook) + w->model.type_count * sizeof(type_logbook) +
           world_sources(w) * sizeof(uint64_t);
}

void logbook_start(context *c)
{
    if (!c->world->work)
        return;
    logbook *l = c->logbook = memory_need_zeroed(&c->account, logbook_size(c->world));
    l->types = (type_logbook *)(l + 1);
    l->arrivals = (uint64_t *)(l->types + c->world->model.type_count);
    l->rollbacks.most = MOST_TYPE_PAIRS;
}

void logbook_stop(context *c)
{
    if (!c->logbook)
        return;
    traffic_destroy(&c->logbook->rollbacks, &c->account);
    memory_release(&c->account, c->logbook, logbook_size(c->world));
}

static void add_work(lp_work *work, double seconds)
{
    work->events++;
    work->seconds += seconds;
}

created_work *logbook_place(logbook *l, hpsk_id id)
{
    created_work *set = &l->created[scramble(id) % CREATED_SETS * CREATED_WAYS];
    created_work *entry = set;
    for (created_work *way = set + 1; way < set + CREATED_WAYS && entry->id != id; way++)
        if (way->id == id || way->weight < entry->weight)
            entry = way;
    return entry;
}

static void add_created_work(logbook *l, hpsk_id id, unsigned type, double seconds)
{
    created_work *entry = logbook_place(l, id);
    if (entry->id != id)
        *entry = (created_work){.id = id, .weight = entry->weight, .type = type};
    entry->weight += seconds;
    add_work(&entry->work, seconds);
}

/* As the summary counts: by the thread that made the event, though its LPs may have moved since. */
static void count_arrival(context *c, const event *e)
{
    const world *w = c->world;
    bool from_rank = e->flags & EVENT_FROM_RANK;
    c->logbook
        ->arrivals[from_rank ? w->threads + world_rank_of(w, e->key.sender) : event_owner(e)]++;
}

void logbook_commit(context *c, const lp_record *lp, const event *e, double seconds)
{
    const world *w = c->world;
    logbook *l = c->logbook;
    unsigned type = core_type(&lp->core);
    add_work(&l->types[type].work, seconds);
    if (e->receiver < w->model.lps) {
        add_work(&w->work[e->receiver - logbook_range(w).first], seconds);
    } else {
        l->types[type].created_events++;
        l->scattered += world_home(w, e->receiver) == e->receiver;
        add_created_work(l, e->receiver, type, seconds);
    }
    if (e->key.sender != e->receiver)
        count_arrival(c, e);
}

void logbook_undo(context *c, const lp_record *lp)
{
    c->logbook->types[core_type(&lp->core)].rolled_back++;
}

/* A created sender may be on another rank, or gone, and its id does not hold its type. */
void logbook_blame(context *c, const lp_record *lp, hpsk_id sender)
{
    const hpsk_model *model = &c->world->model;
    unsigned from = sender < model->lps      ? initial_type(model, sender)
                    : sender == HPSK_OUTSIDE ? SENDER_OUTSIDE
                                             : SENDER_CREATED;
    traffic_add(&c->logbook->rollbacks, &c->account,
                (traffic_pair){from, FIRST_RECEIVER + core_type(&lp->core), .events = 1});
}
