#include "process_kernel/profile/rank_account.h"

#include "kernel/calls/lp_heap.h"
#include "kernel/label.h"
#include "kernel/logbook.h"
#include "kernel/population.h"
#include "process_kernel/profile/decisions_json.h"

#define MOST_LPS 10
#define MOST_ROUTES 256 /* every pair of 16 threads */
#define MOST_DECISIONS \
    (2 * (size_t)LOGGED_DECISIONS) /* the first rank's, and some of the others' */

static ranking busiest_of(json_t *part)
{
    return (ranking){json_object_get(part, "busiest_lps"), "handler_seconds", MOST_LPS};
}

static ranking traffic_of(json_t *part)
{
    return (ranking){json_object_get(part, "traffic"), "events", MOST_ROUTES};
}

static json_t *seconds_json(const timesheet *t)
{
    const double *c = t->costs;
    return json_pack("{sf sf sf sf sf sf sf sf sf sf sf}", "events", c[COST_EVENTS], "saving",
                     c[COST_SAVING] + c[COST_FIRST_SAVING], "undoing", c[COST_UNDOING],
                     "committing", c[COST_COMMITTING], "mail", c[COST_MAIL], "rounds",
                     c[COST_ROUNDS], "forwarding", c[COST_FORWARDING], "migration",
                     c[COST_MIGRATING], "observing", t->aside[ASIDE_OBSERVING], "idle",
                     c[COST_IDLE], "parked", t->aside[ASIDE_PARKED]);
}

/* The sequential reference has no meter. */
static json_t *thread_json(const hpsk_simulation *sim, const context *c)
{
    timesheet time = {.costs[COST_EVENTS] = sim->summary.run_seconds};
    if (sim->team.members)
        time = sim->team.members[c->thread].kernel->timesheet;
    uint64_t events = 0;
    for (size_t type = 0; type < c->world->model.type_count; type++)
        events += c->logbook->types[type].work.events;
    return json_pack("{si si so sf so}", "rank", (int)c->world->rank, "thread", (int)c->thread,
                     "events", json_count(events), "working_share", working_share(&time), "seconds",
                     seconds_json(&time));
}

typedef struct {
    const context *context;
    uint64_t lps[HPSK_MAX_TYPES], bytes[HPSK_MAX_TYPES];
} census;

static bool count_lp(hpsk_id id, void *data)
{
    census *all = data;
    const context *c = all->context;
    const lp_record *lp = population_find(c, id);
    if (!lp_has(lp, LP_ALIVE))
        return true;
    unsigned type = core_type(&lp->core);
    all->lps[type]++;
    all->bytes[type] += c->directory.stride + (lp->extras ? sizeof *lp->extras : 0) +
                        (lp_has(lp, LP_STATE_APART) ? c->types[type].state_size : 0);
    for (chunk_view chunk = {0}; lp_has(lp, LP_HAS_HEAP) && lp_next_chunk(lp, &chunk);)
        all->bytes[type] += chunk.size;
    return true;
}

static void add_type(json_t *types, size_t type, json_t *row)
{
    if (type == json_array_size(types))
        json_array_append_new(types, json_object());
    row_add(json_array_get(types, type), row);
}

static void add_types(json_t *types, const context *c)
{
    census all = {c};
    population_each_unsorted(c, count_lp, &all);
    for (size_t type = 0; type < c->world->model.type_count; type++) {
        const type_logbook *t = &c->logbook->types[type];
        json_t *row =
            json_pack("{so so sf so so so}", "lps", json_count(all.lps[type]), "events",
                      json_count(t->work.events), "handler_seconds", t->work.seconds,
                      "memory_bytes", json_count(all.bytes[type]), "rolled_back",
                      json_count(t->rolled_back), "created_events", json_count(t->created_events));
        add_type(types, type, row);
        json_decref(row);
    }
}

static void add_count(json_t *row, const char *key, uint64_t more)
{
    json_int_t sum = json_integer_value(json_object_get(row, key)) + (json_int_t)more;
    json_object_set_new(row, key, json_integer(sum));
}

static label pair_key(size_t sender, size_t receiver)
{
    label key;
    (void)snprintf(key.text, sizeof key.text, "%zu %zu", sender, receiver);
    return key;
}

uint64_t rank_account_rollbacks(const json_t *counts, size_t sender, size_t receiver)
{
    return (uint64_t)row_number(counts, pair_key(sender, receiver).text);
}

static void add_rollbacks(json_t *counts, const traffic_table *table)
{
    for (size_t i = 0; i < table->capacity; i++) {
        const traffic_pair *pair = &table->entries[i];
        if (traffic_is_pair(pair))
            add_count(counts, pair_key(pair->from, pair->to - FIRST_RECEIVER).text, pair->events);
    }
}

static void add_traffic(ranking *traffic, const context *c)
{
    const world *w = c->world;
    for (unsigned source = 0; source < world_sources(w); source++) {
        uint64_t events = c->logbook->arrivals[source];
        if (source == c->thread || (double)events <= traffic->floor)
            continue;
        bool here = source < w->threads;
        ranking_add(traffic,
                    json_pack("{si so si si so}", "from_rank",
                              (int)(here ? w->rank : source - w->threads), "from_thread",
                              here ? json_count(source) : json_null(), "to_rank", (int)w->rank,
                              "to_thread", (int)c->thread, "events", json_count(events)));
    }
}

static void add_lp(ranking *busiest, hpsk_id id, unsigned type, const lp_work *work)
{
    ranking_add(busiest,
                json_pack("{so si so sf}", "lp", json_count(id), "type", (int)type, "events",
                          json_count(work->events), "handler_seconds", work->seconds));
}

static void add_initial_lps(ranking *busiest, const world *w)
{
    held_ids ids = logbook_range(w);
    for (uint64_t i = 0; i < ids.count; i++)
        if (w->work[i].seconds > busiest->floor)
            add_lp(busiest, ids.first + i, initial_type(&w->model, ids.first + i), &w->work[i]);
}

static bool is_listed(const ranking *busiest, hpsk_id id)
{
    for (size_t i = 0; i < json_array_size(busiest->rows); i++)
        if (row_number(json_array_get(busiest->rows, i), "lp") == (double)id)
            return true;
    return false;
}

/* An LP that has moved is in the logbooks of several threads. */
static lp_work created_work_of(const hpsk_simulation *sim, hpsk_id id)
{
    lp_work sum = {0};
    for (unsigned i = 0; i < simulation_contexts(sim); i++) {
        const created_work *part = logbook_place(simulation_context(sim, i)->logbook, id);
        if (part->id == id)
            sum = (lp_work){sum.events + part->work.events, sum.seconds + part->work.seconds};
    }
    return sum;
}

static void add_created_lps(ranking *busiest, const hpsk_simulation *sim, const logbook *l)
{
    for (const created_work *lp = l->created; lp < l->created + COUNT_OF(l->created); lp++)
        if (lp->work.seconds > busiest->floor && !is_listed(busiest, lp->id)) {
            lp_work sum = created_work_of(sim, lp->id);
            add_lp(busiest, lp->id, lp->type, &sum);
        }
}

json_t *rank_account(const hpsk_simulation *sim)
{
    const decision_log *log = sim->team.members ? sim->team.members[0].kernel->tuning.log : NULL;
    json_t *part =
        json_pack("{s[] s[] s{} s[] s[] so s{sI}}", "threads", "types", "rollbacks", "busiest_lps",
                  "traffic", "decisions", decisions_json(log, sim->world.rank), "counts",
                  "decisions", (json_int_t)(log ? log->count : 0));
    ranking busiest = busiest_of(part);
    ranking traffic = traffic_of(part);
    add_initial_lps(&busiest, &sim->world);
    for (unsigned i = 0; i < simulation_contexts(sim); i++) {
        const context *c = simulation_context(sim, i);
        json_array_append_new(json_object_get(part, "threads"), thread_json(sim, c));
        add_types(json_object_get(part, "types"), c);
        add_rollbacks(json_object_get(part, "rollbacks"), &c->logbook->rollbacks);
        add_count(json_object_get(part, "counts"), "scattered", c->logbook->scattered);
        add_traffic(&traffic, c);
        add_created_lps(&busiest, sim, c->logbook);
    }
    return part;
}

static void merge_rankings(ranking sum, ranking more)
{
    for (size_t i = 0; i < json_array_size(more.rows); i++)
        ranking_add(&sum, json_incref(json_array_get(more.rows, i)));
}

void rank_account_merge(json_t *sum, json_t *more)
{
    json_array_extend(json_object_get(sum, "threads"), json_object_get(more, "threads"));
    json_t *types = json_object_get(more, "types");
    for (size_t type = 0; type < json_array_size(types); type++)
        add_type(json_object_get(sum, "types"), type, json_array_get(types, type));
    row_add(json_object_get(sum, "rollbacks"), json_object_get(more, "rollbacks"));
    row_add(json_object_get(sum, "counts"), json_object_get(more, "counts"));
    merge_rankings(busiest_of(sum), busiest_of(more));
    merge_rankings(traffic_of(sum), traffic_of(more));
    json_t *log = json_object_get(sum, "decisions");
    json_array_extend(log, json_object_get(more, "decisions"));
    while (json_array_size(log) > MOST_DECISIONS)
        json_array_remove(log, json_array_size(log) - 1);
}
