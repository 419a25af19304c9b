#include "kernel/results/results.h"

#include <math.h>
#include <string.h>
#include <xxhash.h>

static result *new_result(results *r, const char *name, result_kind kind, size_t bins)
{
    size_t name_size = strlen(name) + 1;
    size_t size = round_up(sizeof(result) + bins * sizeof(uint64_t) + name_size, 8);
    result *added = memory_overdraw(r->account, size);
    if (!added)
        return NULL;
    memset(added, 0, size);
    added->size = size;
    added->kind = kind;
    added->min = INFINITY;
    added->max = -INFINITY;
    added->bin_count = bins;
    memcpy(added->bins + bins, name, name_size);
    return added;
}

/* The table's values are pointers, so it holds a result's place in `all` as one more than that. */
static void *as_value(size_t place)
{
    return (void *)(place + 1); /* NOLINT(performance-no-int-to-ptr) */
}

/* Where `all` has the result of this name. If nowhere, it returns NULL and a free key for it. */
static result **place_of(const results *r, const char *name, uint64_t *key)
{
    *key = XXH64(name, strlen(name), 0);
    for (const void *value; (value = id_table_find(&r->by_name, *key)); ++*key) {
        result **place = &r->all.items[(uintptr_t)value - 1];
        if (strcmp(result_name(*place), name) == 0)
            return place;
    }
    return NULL;
}

static result *add_result(results *r, uint64_t key, const char *name, result_kind kind, size_t bins)
{
    if (!ARRAY_TRY_RESERVE(r->account, r->all, r->all.count + 1))
        return NULL;
    result *added = new_result(r, name, kind, bins);
    if (!added)
        return NULL;
    r->all.items[r->all.count++] = added;
    return id_table_add(r->account, &r->by_name, key, as_value(r->all.count - 1)) ? added : NULL;
}

result *results_find(results *r, const char *name, result_kind kind, size_t bins)
{
    uint64_t key;
    result **place = place_of(r, name, &key);
    if (!place)
        return add_result(r, key, name, kind, bins);
    result *found = *place;
    if (found->kind != kind || (found->bin_count != bins && kind != RESULT_PERCENTILES))
        found->kind = RESULT_CONFLICT;
    return found;
}

/* Adding 0 turns -0 into 0, which would otherwise depend on which came first. */
void result_widen(result *r, double min, double max)
{
    r->min = fmin(r->min, min + 0.0);
    r->max = fmax(r->max, max + 0.0);
}

void result_add_bins(result *r, double low, double high, const uint64_t *counts)
{
    if (r->min != INFINITY && (r->min != low || r->max != high))
        r->kind = RESULT_CONFLICT;
    for (size_t i = 0; r->kind == RESULT_HISTOGRAM && i < r->bin_count; i++)
        r->bins[i] += counts[i];
}

/* Puts a copy with twice the room in the place of `old`. */
static result *grow_result(results *owner, result *old)
{
    result *r = new_result(owner, result_name(old), RESULT_PERCENTILES, 2 * old->bin_count);
    if (!r)
        return NULL;
    r->count = old->count;
    result_widen(r, old->min, old->max);
    r->sum = old->sum;
    memcpy(r->bins, old->bins, old->bin_count * sizeof *old->bins);
    *place_of(owner, result_name(old), &(uint64_t){0}) = r;
    memory_release(owner->account, old, old->size);
    return r;
}

static size_t first_clump_from(const clump_list *list, int64_t key)
{
    size_t low = 0;
    for (size_t high = list->count; low < high;) {
        size_t middle = (low + high) / 2;
        if (list->items[middle].key < key)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

result *results_add_clump(results *owner, result *r, clump added, uint64_t coarseness)
{
    clump_list *list = result_clumps(r);
    list->coarseness = MAX(list->coarseness, coarseness);
    size_t at = first_clump_from(list, added.key);
    if (at < list->count && list->items[at].key == added.key) {
        list->items[at].count += added.count;
        return r;
    }
    if (CLUMP_LIST_BINS(list->count + 1) > r->bin_count && !(r = grow_result(owner, r)))
        return NULL;
    list = result_clumps(r);
    memmove(list->items + at + 1, list->items + at, (list->count++ - at) * sizeof added);
    list->items[at] = added;
    return r;
}

bool results_merge(results *into, const result *other)
{
    result *r = results_find(into, result_name(other), (result_kind)other->kind, other->bin_count);
    const clump_list *list = result_clumps(other);
    for (size_t i = 0; r && r->kind == RESULT_PERCENTILES && i < list->count; i++)
        r = results_add_clump(into, r, list->items[i], list->coarseness);
    if (!r)
        return false;
    if (r->kind == RESULT_HISTOGRAM)
        result_add_bins(r, other->min, other->max, other->bins);
    r->count += other->count;
    result_widen(r, other->min, other->max);
    exact_sum_merge(&r->sum, &other->sum);
    exact_sum_merge(&r->squares, &other->squares);
    return true;
}

void results_destroy(results *r)
{
    for (size_t i = 0; i < r->all.count; i++)
        memory_release(r->account, r->all.items[i], r->all.items[i]->size);
    ARRAY_RELEASE(r->account, r->all);
    id_table_destroy(r->account, &r->by_name);
}

static void free_own(results *own)
{
    results_destroy(own);
    memory_release(own->account, own, sizeof *own);
}

results *reports_for(reports *r, uint64_t id)
{
    memory_account *account = r->merged.account;
    results *own = r->kept_by_lp ? id_table_find(&r->by_lp, id) : &r->merged;
    if (own || !(own = memory_overdraw(account, sizeof *own)))
        return own;
    *own = (results){account};
    if (id_table_add(account, &r->by_lp, id, own))
        return own;
    free_own(own);
    return NULL;
}

void reports_forget(reports *r, uint64_t id)
{
    results *own = id_table_find(&r->by_lp, id);
    if (own) {
        id_table_remove(&r->by_lp, id);
        free_own(own);
    }
}

void reports_merge(reports *r)
{
    for (size_t i = 0; i < r->by_lp.capacity; i++) {
        const results *own = r->by_lp.entries[i].value;
        for (size_t k = 0; own && k < own->all.count; k++)
            if (!results_merge(&r->merged, own->all.items[k]))
                memory_escape(r->merged.account);
    }
    r->kept_by_lp = false;
}

void reports_destroy(reports *r)
{
    for (size_t i = 0; i < r->by_lp.capacity; i++)
        if (r->by_lp.entries[i].value)
            free_own(r->by_lp.entries[i].value);
    id_table_destroy(r->merged.account, &r->by_lp);
    results_destroy(&r->merged);
}
