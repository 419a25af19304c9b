#include "process_kernel/profile/account.h"

#include "kernel/logbook.h"
#include "process_kernel/profile/rank_account.h"

#define MOST_ROLLBACK_ROWS 20

/* A thread's wait for the observer is no fault of the model's. */
static json_t *busy_share(const hpsk_simulation *sim, double seconds)
{
    const workload *load = &sim->workload;
    double unobserved = MAX(sim->summary.run_seconds - load->observing_seconds, load->most_seconds);
    return load->awake > 0 && !load->resized ? json_number(ratio(seconds, unobserved))
                                             : json_null();
}

json_t *account_outline(const hpsk_simulation *sim)
{
    const hpsk_summary *s = &sim->summary;
    double waited = ratio(machine_cpu_wait_seconds(),
                          s->threads_used * (s->setup_seconds + s->run_seconds + s->save_seconds));
    double rounds = (double)(s->eets_rounds - sim->earlier_rounds);
    return json_pack("{si si sf so so sf}", "cpus", (int)sim->machine.cpus, "threads_on_cpus",
                     (int)(s->threads * sim->machine.sharers), "cpu_wait_share", MIN(waited, 1),
                     "least_busy_share", busy_share(sim, sim->workload.least_seconds),
                     "most_busy_share", busy_share(sim, sim->workload.most_seconds),
                     "network_seconds", fmin(rounds * sim->world.network_seconds, s->run_seconds));
}

typedef struct {
    json_t *sum;
    char *text;
} gathering;

static const void *pack(void *data, size_t *size)
{
    gathering *g = data;
    g->text = json_dumps(g->sum, JSON_COMPACT);
    *size = g->text ? strlen(g->text) : 0;
    return g->text;
}

static void merge(unsigned rank, const void *bytes, size_t size, void *data)
{
    (void)rank;
    json_t *more = json_loadb(bytes, size, 0, NULL);
    rank_account_merge(((gathering *)data)->sum, more);
    json_decref(more);
}

static double column_sum(const json_t *rows, const char *key)
{
    double sum = 0;
    for (size_t i = 0; i < json_array_size(rows); i++)
        sum += row_number(json_array_get(rows, i), key);
    return sum;
}

static json_t *total_seconds(const json_t *threads)
{
    json_t *sum = json_object();
    for (size_t i = 0; i < json_array_size(threads); i++)
        row_add(sum, json_object_get(json_array_get(threads, i), "seconds"));
    return sum;
}

/* The type of all the created LPs that ran, if they have only one. */
static size_t created_type(const json_t *types)
{
    double all = column_sum(types, "created_events");
    for (size_t type = 0; all > 0 && type < json_array_size(types); type++)
        if (row_number(json_array_get(types, type), "created_events") == all)
            return type;
    return SENDER_CREATED;
}

static json_t *sender_json(const hpsk_model *model, size_t sender)
{
    return sender == SENDER_OUTSIDE   ? json_string("outside")
           : sender == SENDER_CREATED ? json_string("created LPs")
                                      : type_json(model, sender);
}

/* Also adds to `caused`, by sender. */
static json_t *rollbacks_json(const hpsk_model *model, json_t *counts, size_t created,
                              uint64_t *caused)
{
    ranking all = {json_array(), "count", MOST_ROLLBACK_ROWS};
    for (size_t sender = 0; sender < FIRST_RECEIVER; sender++)
        for (unsigned receiver = 0; receiver < model->type_count; receiver++) {
            uint64_t count = rank_account_rollbacks(counts, sender, receiver);
            if (created != SENDER_CREATED && sender == SENDER_CREATED)
                count = 0;
            else if (created != SENDER_CREATED && sender == created)
                count += rank_account_rollbacks(counts, SENDER_CREATED, receiver);
            caused[sender] += count;
            if ((double)count > all.floor)
                ranking_add(&all, json_pack("{so so so}", "sender_type", sender_json(model, sender),
                                            "receiver_type", type_json(model, receiver), "count",
                                            json_count(count)));
        }
    return all.rows;
}

static void finish_types(json_t *run, const hpsk_model *model)
{
    json_t *types = json_object_get(run, "types");
    uint64_t caused[FIRST_RECEIVER] = {0};
    json_object_set_new(
        run, "rollbacks",
        rollbacks_json(model, json_object_get(run, "rollbacks"), created_type(types), caused));
    for (unsigned type = 0; type < json_array_size(types); type++) {
        json_t *row = json_array_get(types, type);
        json_object_del(row, "created_events");
        json_object_set_new(row, "rollbacks_caused", json_count(caused[type]));
        json_object_set_new(row, "type", type_json(model, type));
    }
}

static void finish_lps(json_t *run, const hpsk_model *model)
{
    double seconds = column_sum(json_object_get(run, "types"), "handler_seconds");
    json_t *lps = json_object_get(run, "busiest_lps");
    for (size_t i = 0; i < json_array_size(lps); i++) {
        json_t *row = json_array_get(lps, i);
        json_t *id = json_object_get(row, "lp");
        json_object_set_new(row, "name",
                            json_is_integer(id)
                                ? lp_name_json(model, (hpsk_id)json_integer_value(id))
                                : json_null());
        json_object_set_new(row, "type", type_json(model, (unsigned)row_number(row, "type")));
        json_object_set_new(row, "share",
                            json_real(MIN(ratio(row_number(row, "handler_seconds"), seconds), 1)));
    }
}

static void finish_counts(json_t *run)
{
    json_t *counts = json_object_get(run, "counts");
    size_t logged = json_array_size(json_object_get(run, "decisions"));
    json_object_set_new(run, "decisions_left_out",
                        json_count((uint64_t)row_number(counts, "decisions") - logged));
    json_object_set(run, "events_at_scattered_lps", json_object_get(counts, "scattered"));
    json_object_del(run, "counts");
}

json_t *account_json(const hpsk_simulation *sim)
{
    if (simulation_contexts(sim) == 0)
        return NULL;
    gathering all = {rank_account(sim)};
    if (sim->world.ranks > 1)
        cluster_reduce(sim->cluster, pack, merge, &all);
    free(all.text);
    json_t *run = all.sum;
    if (sim->world.rank != 0) {
        json_decref(run);
        return NULL;
    }
    json_object_set_new(run, "seconds", total_seconds(json_object_get(run, "threads")));
    finish_types(run, &sim->world.model);
    finish_lps(run, &sim->world.model);
    finish_counts(run);
    json_object_update_new(run, account_outline(sim));
    return run;
}
