#include "kernel/population.h"

#include <stdlib.h>

lp_record *population_record_slowly(context *c, hpsk_id id)
{
    lp_record *lp = id_table_find(&c->lps, id);
    if (lp)
        return lp;
    lp = zone_take(&c->arena, c->directory.stride);
    if (!lp || !id_table_add(&c->account, &c->lps, id, lp))
        memory_escape(&c->account);
    return memset(lp, 0, c->directory.stride);
}

lp_record *population_find(const context *c, hpsk_id id)
{
    return directory_covers(&c->directory, id) ? directory_record(&c->directory, id)
                                               : id_table_find(&c->lps, id);
}

void population_prune(context *c, lp_record *lp, hpsk_id id)
{
    if (lp_has(lp, LP_ALIVE) || lp->latest || directory_covers(&c->directory, id))
        return;
    id_table_remove(&c->lps, id);
    if (lp->extras)
        zone_give(&c->arena, lp->extras, sizeof *lp->extras);
    zone_give(&c->arena, lp, c->directory.stride);
}

static bool each_in_directory(const context *c, id_visitor *visit, void *data)
{
    const directory *d = &c->directory;
    const roster *r = &c->world->roster;
    for (size_t i = r->start[c->thread]; d->count > 0 && i < r->start[c->thread + 1]; i++) {
        size_t slice = r->entries[i];
        hpsk_id end = directory_slice_start(d, slice + 1);
        for (hpsk_id id = directory_slice_start(d, slice); id < end; id++)
            if (!visit(id, data))
                return false;
    }
    return true;
}

void population_each_initial(const context *c, id_visitor *visit, void *data)
{
    each_in_directory(c, visit, data);
    const roster *r = &c->world->roster;
    for (size_t i = r->start[c->thread]; c->world->scattered && i < r->start[c->thread + 1]; i++)
        if (!visit(r->entries[i], data))
            return;
}

static int compare_ids(const void *a, const void *b)
{
    hpsk_id first = *(const hpsk_id *)a;
    hpsk_id second = *(const hpsk_id *)b;
    return (first > second) - (first < second);
}

void population_each(context *c, id_visitor *visit, void *data)
{
    size_t count = c->lps.count;
    if (!each_in_directory(c, visit, data) || count == 0)
        return;
    hpsk_id *ids = heap_need(&c->heaps, OVERSIZE_STACK, count * sizeof *ids);
    for (size_t i = 0, found = 0; found < count; i++)
        if (c->lps.entries[i].value)
            ids[found++] = c->lps.entries[i].key;
    qsort(ids, count, sizeof *ids, compare_ids);
    for (size_t i = 0; i < count && visit(ids[i], data); i++)
        continue;
    heap_give(&c->heaps, OVERSIZE_STACK, ids);
}

void population_each_unsorted(const context *c, id_visitor *visit, void *data)
{
    bool more = each_in_directory(c, visit, data);
    for (size_t i = 0; more && i < c->lps.capacity; i++)
        more = !c->lps.entries[i].value || visit(c->lps.entries[i].key, data);
}

typedef struct {
    const context *context;
    uint64_t sum;
} digest_walk;

static bool add_share(hpsk_id id, void *data)
{
    digest_walk *walk = data;
    walk->sum += lp_digest_share(id, &population_find(walk->context, id)->core);
    return true;
}

uint64_t population_digest(context *c)
{
    digest_walk walk = {c, c->counts.retired_digest};
    population_each_unsorted(c, add_share, &walk);
    return walk.sum;
}
