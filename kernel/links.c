#include "kernel/links.h"

#include "kernel/world.h"

#include <inttypes.h>
#include <stdlib.h>

bool links_validate(const hpsk_model *model, failure *why)
{
    if (model->link_count > (model->links ? HPSK_MAX_LINKS : 0))
        return failure_set(why, HPSK_INVALID,
                           "the model counts %zu links, but has none or is past the limit of %d",
                           model->link_count, HPSK_MAX_LINKS);
    for (size_t i = 0; i < model->link_count; i++) {
        const hpsk_link *link = &model->links[i];
        bool joins = link->from < model->lps && link->to < model->lps;
        if (!joins || !(link->lookahead >= 0 && link->lookahead < INFINITY) ||
            !(link->traffic >= 0 && link->traffic < INFINITY))
            return failure_set(
                why, HPSK_INVALID, "link %zu, from LP %" PRIu64 " to LP %" PRIu64 ", %s", i,
                link->from, link->to,
                joins ? "needs a lookahead and traffic that are finite and not negative"
                      : "names an LP that does not exist");
    }
    return true;
}

static int compare_ends(const void *a, const void *b)
{
    const link_end *x = a;
    const link_end *y = b;
    return x->to != y->to ? (x->to > y->to) - (x->to < y->to)
                          : (x->lookahead > y->lookahead) - (x->lookahead < y->lookahead);
}

static bool starts_here(const world *w, const hpsk_link *link)
{
    return link->from != link->to && world_route(w, link->from) != ROUTE_OTHER_RANK;
}

static size_t index_size(const world *w)
{
    return (w->model.lps + 1) * sizeof(uint32_t);
}

static bool build_table(world *w)
{
    const hpsk_model *model = &w->model;
    link_table *table = &w->links;
    table->first = memory_try(&w->account, index_size(w));
    if (!table->first)
        return false;
    memset(table->first, 0, index_size(w));
    for (size_t i = 0; i < model->link_count; i++)
        table->first[model->links[i].from] += starts_here(w, &model->links[i]);
    for (hpsk_id id = 1; id <= model->lps; id++)
        table->first[id] += table->first[id - 1];
    table->count = table->first[model->lps];
    table->ends = memory_try(&w->account, table->count * sizeof(link_end));
    if (!table->ends)
        return false;
    for (const hpsk_link *link = model->links; link < model->links + model->link_count; link++)
        if (starts_here(w, link))
            table->ends[--table->first[link->from]] = (link_end){link->to, link->lookahead};
    for (hpsk_id id = 0; id < model->lps; id++)
        qsort(table->ends + table->first[id], table->first[id + 1] - table->first[id],
              sizeof(link_end), compare_ends);
    return true;
}

static size_t lookaheads_size(const world *w)
{
    return (w->threads + 1) * world_sources(w) * sizeof(double);
}

static unsigned source_of(const world *w, hpsk_id id)
{
    unsigned route = world_route(w, id);
    return route == ROUTE_OTHER_RANK ? w->threads + world_rank_of(w, id) : route;
}

void links_derive_lookaheads(world *w)
{
    link_table *table = &w->links;
    if (!table->between)
        return;
    /* A stop takes effect after the longest lookahead, so no horizon may reach further. */
    for (size_t i = 0; i < w->threads * world_sources(w); i++)
        table->between[i] = INFINITY;
    for (size_t i = 0; i < world_sources(w); i++)
        table->into[i] = w->stop_delay;
    w->lookahead = w->stop_delay;
    for (const hpsk_link *link = w->model.links; link < w->model.links + w->model.link_count;
         link++) {
        unsigned from = source_of(w, link->from);
        unsigned to = source_of(w, link->to);
        /* Links within another rank hold back its commits, and what it has not committed it may
         * undo. */
        if (from == to && (to < w->threads || link->from == link->to))
            continue;
        table->into[to] = MIN(table->into[to], link->lookahead);
        if (from != to && (from >= w->threads || to >= w->threads))
            w->lookahead = MIN(w->lookahead, link->lookahead);
        if (to < w->threads) {
            double *least = &table->between[to * world_sources(w) + from];
            *least = MIN(*least, link->lookahead);
        }
    }
}

bool links_build(world *w)
{
    const hpsk_model *model = &w->model;
    if (!model->links)
        return true;
    w->stop_delay = 0;
    w->lookahead = INFINITY;
    for (const hpsk_link *link = model->links; link < model->links + model->link_count; link++)
        if (link->from != link->to) {
            w->stop_delay = MAX(w->stop_delay, link->lookahead);
            w->lookahead = MIN(w->lookahead, link->lookahead);
        }
    w->lookahead = MIN(w->lookahead, w->stop_delay);
    if (!build_table(w))
        return false;
    if (w->settings.one_horizon)
        return true;
    w->links.between = memory_try(&w->account, lookaheads_size(w));
    if (!w->links.between)
        return false;
    w->links.into = w->links.between + w->threads * world_sources(w);
    links_derive_lookaheads(w);
    return true;
}

void links_destroy(world *w)
{
    memory_release(&w->account, w->links.first, index_size(w));
    memory_release(&w->account, w->links.ends, w->links.count * sizeof(link_end));
    memory_release(&w->account, w->links.between, lookaheads_size(w));
}
