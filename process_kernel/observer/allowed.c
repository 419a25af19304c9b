#include "process_kernel/observer/allowed.h"

#include "process_kernel/results_json.h"

#include <stdlib.h>

#define LISTED_LPS 10

static json_t *types_json(const hpsk_model *model, const path_part *parts, size_t count)
{
    double shares[HPSK_MAX_TYPES] = {0};
    for (size_t i = 0; i < count; i++)
        shares[parts[i].type] += parts[i].share;
    json_t *types = json_array();
    for (;;) {
        size_t largest = 0;
        for (size_t type = 1; type < model->type_count; type++)
            largest = shares[type] > shares[largest] ? type : largest;
        if (shares[largest] == 0)
            return types;
        json_array_append_new(types, json_pack("{so sf}", "type", type_json(model, largest),
                                               "share", MIN(shares[largest], 1)));
        shares[largest] = 0;
    }
}

static json_t *path_json(const hpsk_model *model, const path_tree *tree)
{
    size_t count = 0;
    path_part *parts = path_parts(tree, &count);
    if (!parts)
        return json_null();
    json_t *lps = json_array();
    for (const path_part *p = parts; p < parts + MIN(count, LISTED_LPS); p++)
        json_array_append_new(lps, json_pack("{so so so sf}", "lp", json_lp(p->lp), "name",
                                             lp_name_json(model, p->lp), "type",
                                             type_json(model, p->type), "share", p->share));
    json_t *path = json_pack("{sb so so}", "exact", tree->threshold == 0, "lps", lps, "types",
                             types_json(model, parts, count));
    free(parts);
    return path;
}

static json_t *promiser_json(const hpsk_model *model, const promise *p)
{
    if (!model->links)
        return json_pack("{so}", "type", type_json(model, p->type));
    return json_pack("{so so so so}", "from", json_lp(p->from), "from_name",
                     lp_name_json(model, p->from), "to", json_lp(p->to), "to_name",
                     lp_name_json(model, p->to));
}

static json_t *lookahead_json(const observer *o)
{
    const hpsk_model *model = &o->world->model;
    const promises *all = &o->promises;
    const promise *setter = NULL;
    json_t *list = json_array();
    for (const promise *p = all->least; p < all->least + all->count; p++) {
        if (p->promised == all->lookahead && (!setter || p->least_delay < setter->least_delay))
            setter = p;
        json_t *row = promiser_json(model, p);
        json_object_set_new(row, "promised", json_number(p->promised));
        json_object_set_new(row, "least_delay", json_number(p->least_delay));
        json_array_append_new(list, row);
    }
    double events = (double)o->examined;
    double spans = all->least_delay < INFINITY ? (double)all->least_delays.count : 1;
    return json_pack("{so so so so so so}", "value", json_number(all->lookahead), "set_by",
                     setter ? promiser_json(model, setter) : json_null(), "events",
                     json_number(events / (double)all->lookaheads.count), "least_delay",
                     json_number(all->least_delay), "events_in_least_delay",
                     json_number(events / spans), "promises", list);
}

json_t *observer_json(const observer *o, uint64_t committed)
{
    const hpsk_model *model = &o->world->model;
    const path_tree *by_time = &o->paths[BY_TIME];
    double scale = (double)committed / (double)o->examined;
    double events = committed > 0 ? round(o->paths[BY_EVENTS].longest.length * scale) : 0;
    return json_pack("{so so sb so so so so so so so}", "critical_path_events",
                     isfinite(events) ? json_count((uint64_t)events) : json_null(), "parallelism",
                     json_number((double)committed / events), "sampled", o->examined < committed,
                     "events_examined", json_count(o->examined), "handler_seconds",
                     json_number(by_time->total * scale), "critical_path_seconds",
                     json_number(by_time->longest.length * scale), "greatest_speedup",
                     json_number(by_time->total / by_time->longest.length), "path_by_events",
                     path_json(model, &o->paths[BY_EVENTS]), "path_by_time",
                     path_json(model, by_time), "lookahead", lookahead_json(o));
}
