/* The ids of the flows and triggers of a .cm file. */
#include "statements.h"
#include "workload/traffic.h"

#include <stdlib.h>

/* Both flows' ids and triggers begin with these. */
typedef struct {
    uint32_t id, line;
} label;

static int compare_ids(const void *a, const void *b)
{
    uint32_t x = ((const label *)a)->id;
    uint32_t y = ((const label *)b)->id;
    return (x > y) - (x < y);
}

static bool sort_unique(void *items, uint32_t count, size_t size, const char *thing,
                        const char *path, problem *p)
{
    qsort(items, count, size, compare_ids);
    for (uint32_t i = 1; i < count; i++) {
        const label *a = (const label *)((char *)items + (i - 1) * size);
        const label *b = (const label *)((char *)items + i * size);
        if (a->id == b->id && a->id)
            return complain(p, path, a->line > b->line ? a->line : b->line,
                            "the %s on line %u has id %u already", thing,
                            a->line > b->line ? b->line : a->line, a->id);
    }
    return true;
}

/* Flows with no id get the lowest that are free, in the order of the file. */
static bool settle_flow_ids(traffic *t, problem *p)
{
    label *labels = allocate(p, t->flow_count, sizeof *labels);
    for (uint32_t i = 0; labels && i < t->flow_count; i++)
        labels[i] = (label){t->flows[i].id, t->flows[i].line};
    bool sound = labels && sort_unique(labels, t->flow_count, sizeof *labels, "flow", t->path, p);
    label next = {0};
    for (uint32_t i = 0; sound && i < t->flow_count; i++)
        while (!t->flows[i].id) {
            next.id++;
            if (!bsearch(&next, labels, t->flow_count, sizeof *labels, compare_ids))
                t->flows[i].id = next.id;
        }
    free(labels);
    return sound;
}

/* Turns a trigger's id into its number. */
static bool resolve(const traffic *t, const flow *f, uint32_t *id, problem *p)
{
    const trigger *found =
        bsearch(&(label){*id}, t->triggers, t->trigger_count + 1, sizeof *found, compare_ids);
    if (!found)
        return complain(p, t->path, f->line, "no line defines trigger %u", *id);
    *id = (uint32_t)(found - t->triggers);
    return true;
}

bool traffic_settle_ids(traffic *t, problem *p)
{
    if (!settle_flow_ids(t, p) ||
        !sort_unique(t->triggers, t->trigger_count + 1, sizeof *t->triggers, "trigger", t->path, p))
        return false;
    for (flow *f = t->flows; f < t->flows + t->flow_count; f++)
        if (!resolve(t, f, &f->started_by, p) || !resolve(t, f, &f->fires_when_acknowledged, p) ||
            !resolve(t, f, &f->fires_when_received, p))
            return false;
    return true;
}
