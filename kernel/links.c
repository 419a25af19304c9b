#include "kernel/links.h"

#include "kernel/label.h"
#include "kernel/near.h"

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
                why, HPSK_INVALID, "link %zu, from %s to %s, %s", i,
                label_of(model, link->from).text, label_of(model, link->to).text,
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

static unsigned source_of(const link_table *table, hpsk_id id)
{
    return table->layout.source_of(id, table->layout.data);
}

static bool starts_here(const link_table *table, const hpsk_link *link)
{
    return link->from != link->to && source_of(table, link->from) < table->layout.threads;
}

/* Such a link never leaves a thread, on any rank. */
static bool is_within_family(const link_table *table, const hpsk_link *link)
{
    const families *f = table->layout.families;
    return family_of(f, link->from) == family_of(f, link->to);
}

static size_t index_size(const hpsk_model *model)
{
    return (model->lps + 1) * sizeof(uint32_t);
}

static bool build_table(link_table *table, const hpsk_model *model, memory_account *account)
{
    table->first = memory_try(account, index_size(model));
    if (!table->first)
        return false;
    memset(table->first, 0, index_size(model));
    for (size_t i = 0; i < model->link_count; i++)
        table->first[model->links[i].from] += starts_here(table, &model->links[i]);
    for (hpsk_id id = 1; id <= model->lps; id++)
        table->first[id] += table->first[id - 1];
    table->count = table->first[model->lps];
    table->ends = memory_try(account, table->count * sizeof(link_end));
    table->receivers = memory_try(account, table->count * sizeof(uint32_t));
    if (!table->ends || !table->receivers)
        return false;
    for (const hpsk_link *link = model->links; link < model->links + model->link_count; link++)
        if (starts_here(table, link))
            table->ends[--table->first[link->from]] = (link_end){link->to, link->lookahead};
    for (hpsk_id id = 0; id < model->lps; id++)
        qsort(table->ends + table->first[id], table->first[id + 1] - table->first[id],
              sizeof(link_end), compare_ends);
    for (size_t i = 0; i < table->count; i++)
        table->receivers[i] = (uint32_t)table->ends[i].to;
    return true;
}

static size_t lookaheads_size(const link_table *table)
{
    return (table->layout.threads + 1) * table->layout.sources * sizeof(double);
}

void links_derive_lookaheads(link_table *table, const hpsk_model *model)
{
    if (!table->between)
        return;
    /* A stop takes effect after the longest lookahead, so no horizon may reach further. */
    for (size_t i = 0; i < table->layout.threads * table->layout.sources; i++)
        table->between[i] = INFINITY;
    for (size_t i = 0; i < table->layout.sources; i++)
        table->into[i] = table->longest;
    table->least = table->longest;
    for (const hpsk_link *link = model->links; link < model->links + model->link_count; link++) {
        unsigned from = source_of(table, link->from);
        unsigned to = source_of(table, link->to);
        /* Links within another rank hold back its commits, and what it has not committed it may
         * undo. */
        if (from == to && (to < table->layout.threads || is_within_family(table, link)))
            continue;
        table->into[to] = MIN(table->into[to], link->lookahead);
        if (from != to && (from >= table->layout.threads || to >= table->layout.threads))
            table->least = MIN(table->least, link->lookahead);
        if (to < table->layout.threads) {
            double *least = &table->between[to * table->layout.sources + from];
            *least = MIN(*least, link->lookahead);
        }
    }
}

static void find_extremes(link_table *table, const hpsk_model *model)
{
    table->longest = 0;
    table->shortest = table->least = INFINITY;
    for (const hpsk_link *link = model->links; link < model->links + model->link_count; link++)
        if (link->from != link->to) {
            table->longest = MAX(table->longest, link->lookahead);
            table->shortest = MIN(table->shortest, link->lookahead);
            if (!is_within_family(table, link))
                table->least = MIN(table->least, link->lookahead);
        }
    table->shortest = MIN(table->shortest, table->longest);
    table->least = MIN(table->least, table->longest);
}

bool links_build(link_table *table, const hpsk_model *model, link_layout layout, bool one_horizon,
                 memory_account *account)
{
    table->layout = layout;
    table->home_mask = near_home_mask(model->lps);
    find_extremes(table, model);
    if (!build_table(table, model, account))
        return false;
    if (one_horizon)
        return true;
    table->between = memory_try(account, lookaheads_size(table));
    if (!table->between)
        return false;
    table->into = table->between + table->layout.threads * table->layout.sources;
    links_derive_lookaheads(table, model);
    return true;
}

void links_destroy(link_table *table, const hpsk_model *model, memory_account *account)
{
    memory_release(account, table->first, index_size(model));
    memory_release(account, table->ends, table->count * sizeof(link_end));
    memory_release(account, table->receivers, table->count * sizeof(uint32_t));
    memory_release(account, table->between, lookaheads_size(table));
}
