#include "kernel/families.h"

#include "kernel/base.h"

#include <math.h>
#include <stdlib.h>

/* The most of a model that a family may hold, in parts' fair shares. With no lookahead, PHOLD runs
 * 1.25 times as fast on two threads as on one, as if one of them had 1.6 shares of the work. A
 * larger family would hold a run back more than speculating across it does. */
#define LARGEST_FAMILY 1.6

double family_lookahead(const hpsk_model *model)
{
    double least = INFINITY;
    for (size_t i = 0; model->type && i < MAX(model->type_count, 1); i++)
        if (model->type[i].born_near)
            least = MIN(least, model->type[i].near_lookahead);
    return least;
}

static bool binds(const hpsk_link *link)
{
    return link->lookahead == 0 && link->from != link->to;
}

static bool any_link_binds(const hpsk_model *model)
{
    for (size_t i = 0; i < model->link_count; i++)
        if (binds(&model->links[i]))
            return true;
    return false;
}

static uint32_t find_first(uint32_t *first, hpsk_id id)
{
    while (first[id] != id)
        id = first[id] = first[first[id]];
    return (uint32_t)id;
}

/* Union-find, which leaves each LP with the first member of its family. */
static void join(uint32_t *first, const hpsk_model *model)
{
    for (hpsk_id id = 0; id < model->lps; id++)
        first[id] = (uint32_t)id;
    for (const hpsk_link *link = model->links; link < model->links + model->link_count; link++)
        if (binds(link)) {
            uint32_t from = find_first(first, link->from);
            uint32_t to = find_first(first, link->to);
            first[MAX(from, to)] = MIN(from, to);
        }
    for (hpsk_id id = 0; id < model->lps; id++)
        first[id] = first[first[id]];
}

typedef struct {
    double traffic; /* that reaches its members */
    uint32_t members;
    bool divided; /* by the model's `place` */
} census;

/* Returns the traffic of all. */
static double take_census(census *by_first, const uint32_t *first, const hpsk_model *model,
                          unsigned parts)
{
    for (hpsk_id id = 0; id < model->lps; id++) {
        by_first[first[id]].members++;
        by_first[first[id]].divided |=
            model->place && first[id] != id &&
            model->place(id, parts, model->data) != model->place(first[id], parts, model->data);
    }
    double traffic = 0;
    for (const hpsk_link *link = model->links; link < model->links + model->link_count; link++) {
        by_first[first[link->to]].traffic += link_traffic(link);
        traffic += link_traffic(link);
    }
    return traffic;
}

static bool break_up_hindrances(uint32_t *first, const hpsk_model *model, unsigned parts)
{
    census *by_first = calloc(model->lps, sizeof *by_first);
    if (!by_first)
        return false;
    double traffic = take_census(by_first, first, model, parts);
    for (hpsk_id id = 0; id < model->lps; id++) {
        const census *c = &by_first[first[id]];
        double share = MAX(c->members / (double)model->lps, c->traffic / traffic);
        if (c->divided || share * parts > LARGEST_FAMILY)
            first[id] = (uint32_t)id;
    }
    free(by_first);
    return true;
}

/* Turns first members into numbers. */
static bool number(families *f, hpsk_id lps)
{
    for (hpsk_id id = 0; id < lps; id++)
        f->of[id] = f->of[id] == id ? f->count++ : f->of[f->of[id]];
    if (f->count == lps) {
        families_destroy(f);
        return true;
    }
    f->before = calloc(2 * (size_t)f->count + 1, sizeof *f->before);
    if (!f->before)
        return false;
    f->part = f->before + f->count + 1;
    for (hpsk_id id = 0; id < lps; id++)
        f->before[f->of[id] + 1]++;
    for (uint32_t i = 0; i < f->count; i++)
        f->before[i + 1] += f->before[i];
    return true;
}

bool families_find(families *f, const hpsk_model *model, unsigned parts)
{
    *f = (families){0};
    bool needed = family_lookahead(model) < INFINITY;
    if ((parts == 1 && !needed) || !any_link_binds(model))
        return true;
    f->of = calloc(model->lps, sizeof *f->of);
    if (!f->of)
        return false;
    join(f->of, model);
    return (needed || break_up_hindrances(f->of, model, parts)) && number(f, model->lps);
}

void families_place(families *f, const hpsk_model *model, unsigned parts, const uint32_t *part_of)
{
    uint32_t next = 0;
    for (hpsk_id id = 0; next < f->count; id++) {
        if (f->of[id] != next)
            continue;
        uint64_t middle = ((uint64_t)f->before[next] + f->before[next + 1]) / 2;
        f->part[next++] = part_of        ? part_of[id]
                          : model->place ? model->place(id, parts, model->data)
                                         : (uint32_t)(middle * parts / model->lps);
    }
}

void families_destroy(families *f)
{
    free(f->of);
    free(f->before);
    *f = (families){0};
}
