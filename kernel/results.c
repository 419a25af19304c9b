#include "kernel/results.h"

#include "kernel/context.h"

#include <xxhash.h>

#define MAX_BINS (1U << 20)

static result *add_result(results *r, uint64_t key, const char *name, result_kind kind, size_t bins)
{
    size_t name_size = strlen(name) + 1;
    size_t size = round_up(sizeof(result) + bins * sizeof(uint64_t) + name_size, 8);
    if (!ARRAY_TRY_RESERVE(r->account, r->all, r->all.count + 1))
        return NULL;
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
    r->all.items[r->all.count++] = added;
    return id_table_add(r->account, &r->by_name, key, added) ? added : NULL;
}

/* The result of this name, made if new, and marked as a conflict if it has another form. */
static result *find(results *r, const char *name, result_kind kind, size_t bins)
{
    uint64_t key = XXH64(name, strlen(name), 0);
    result *found;
    while ((found = id_table_find(&r->by_name, key)) && strcmp(result_name(found), name) != 0)
        key++;
    if (!found)
        return add_result(r, key, name, kind, bins);
    if (found->kind != kind || found->bin_count != bins)
        found->kind = RESULT_CONFLICT;
    return found;
}

/* Adding 0 turns -0 into 0, which would otherwise depend on which came first. */
static void widen(result *r, double min, double max)
{
    r->min = fmin(r->min, min + 0.0);
    r->max = fmax(r->max, max + 0.0);
}

static void add_bins(result *r, double low, double high, const uint64_t *counts)
{
    if (r->min != INFINITY && (r->min != low || r->max != high))
        r->kind = RESULT_CONFLICT;
    for (size_t i = 0; r->kind == RESULT_HISTOGRAM && i < r->bin_count; i++)
        r->bins[i] += counts[i];
}

bool results_merge(results *into, const result *other)
{
    result *r = find(into, result_name(other), (result_kind)other->kind, other->bin_count);
    if (!r)
        return false;
    if (r->kind == RESULT_HISTOGRAM)
        add_bins(r, other->min, other->max, other->bins);
    r->count += other->count;
    widen(r, other->min, other->max);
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

static void free_reports(context *c, results *own)
{
    results_destroy(own);
    memory_release(&c->account, own, sizeof *own);
}

void context_forget_reports(context *c, hpsk_id id)
{
    results *own = id_table_find(&c->reports, id);
    if (own) {
        id_table_remove(&c->reports, id);
        free_reports(c, own);
    }
}

void context_merge_reports(context *c)
{
    for (size_t i = 0; i < c->reports.capacity; i++) {
        const results *own = c->reports.entries[i].value;
        for (size_t k = 0; own && k < own->all.count; k++)
            if (!results_merge(&c->results, own->all.items[k]))
                memory_escape(&c->account);
    }
}

void context_release_reports(context *c)
{
    for (size_t i = 0; i < c->reports.capacity; i++)
        if (c->reports.entries[i].value)
            free_reports(c, c->reports.entries[i].value);
    id_table_destroy(&c->account, &c->reports);
    results_destroy(&c->results);
}

results *context_results_for(context *c, hpsk_id id)
{
    results *own = c->world->recording ? id_table_find(&c->reports, id) : &c->results;
    if (own || !(own = memory_overdraw(&c->account, sizeof *own)))
        return own;
    *own = (results){&c->account};
    if (id_table_add(&c->account, &c->reports, id, own))
        return own;
    free_reports(c, own);
    return NULL;
}

static result *reported(context *c, const char *name, result_kind kind, size_t bins)
{
    if (!context_allows(c, PHASES_FINAL, "a function that reports"))
        return NULL;
    if (!name) {
        context_fail(c, "a report has no name");
        return NULL;
    }
    results *into = context_results_for(c, c->self);
    result *r = into ? find(into, name, kind, bins) : NULL;
    if (!r)
        context_fail_memory(c);
    return r;
}

void hpsk_report_count(hpsk_lp *lp, const char *name, uint64_t count)
{
    result *r = reported(lp, name, RESULT_COUNT, 0);
    if (r)
        r->count += count;
}

void hpsk_report_sum(hpsk_lp *lp, const char *name, double value)
{
    result *r = reported(lp, name, RESULT_SUM, 0);
    if (r)
        exact_sum_add(&r->sum, value);
}

void hpsk_report_tally(hpsk_lp *lp, const char *name, const hpsk_tally *tally)
{
    result *r = reported(lp, name, RESULT_TALLY, 0);
    if (!r || tally->count == 0)
        return;
    double count = (double)tally->count;
    double total = count * tally->mean;
    r->count += tally->count;
    widen(r, tally->min, tally->max);
    exact_sum_add_product(&r->sum, count, tally->mean);
    exact_sum_add(&r->squares, tally->squares);
    exact_sum_add_product(&r->squares, total, tally->mean);
    exact_sum_add_product(&r->squares, fma(count, tally->mean, -total), tally->mean);
}

void hpsk_report_level(hpsk_lp *lp, const char *name, const hpsk_level *level)
{
    result *r = reported(lp, name, RESULT_LEVEL, 0);
    if (!r)
        return;
    double mean = hpsk_level_mean(level, lp->now.time);
    r->count++;
    widen(r, mean, mean);
    exact_sum_add(&r->sum, mean);
}

void hpsk_report_histogram(hpsk_lp *lp, const char *name, const hpsk_histogram *shape,
                           const uint64_t *counts)
{
    if (!(shape->low < shape->high && isfinite(shape->high - shape->low)) || shape->bins == 0 ||
        shape->bins > MAX_BINS) {
        context_fail(lp, "a histogram needs a finite range with low < high, and 1 to %u bins",
                     MAX_BINS);
        return;
    }
    result *r = reported(lp, name, RESULT_HISTOGRAM, shape->bins + 2);
    if (!r)
        return;
    add_bins(r, shape->low, shape->high, counts);
    widen(r, shape->low, shape->high);
}
