/* The hpsk_report calls. */
#include "kernel/calls/guard.h"
#include "kernel/context.h"
#include "kernel/results/percentiles.h"

#define MAX_BINS (1U << 20)

static result *reported(context *c, const char *name, result_kind kind, size_t bins)
{
    if (!context_allows(c, PHASES_FINAL, "a function that reports"))
        return NULL;
    if (!name) {
        context_fail(c, "a report has no name");
        return NULL;
    }
    if (!hpsk_warmed_up(c) && (c->phase == PHASE_COMMIT || c->outcome & OUTCOME_RETIRED))
        return NULL;
    (void)*(const volatile char *)&name[strlen(name)]; /* a bad pointer shows here */
    call_begin(c);
    results *into = reports_for(&c->reports, c->self);
    result *r = into ? results_find(into, name, kind, bins) : NULL;
    call_end(c);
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
    result_widen(r, tally->min, tally->max);
    exact_sum_add_product(&r->sum, count, tally->mean);
    exact_sum_add(&r->squares, tally->squares);
    exact_sum_add_product(&r->squares, total, tally->mean);
    exact_sum_add_product(&r->squares, fma(count, tally->mean, -total), tally->mean);
}

void hpsk_report_level(hpsk_lp *lp, const char *name, const hpsk_level *level)
{
    result *r = reported(lp, name, RESULT_LEVEL, 0);
    double start = MAX(level->start, hpsk_warmup(lp));
    if (!r || (start > 0 && lp->now.time <= start))
        return;
    double mean = hpsk_level_mean(level, lp->now.time);
    r->count++;
    result_widen(r, mean, mean);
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
    result_add_bins(r, shape->low, shape->high, counts);
    result_widen(r, shape->low, shape->high);
}

/* The result of this name with the tally added; NULL if there is no such result of percentiles. */
static result *reported_percentiles(context *c, const char *name, hpsk_tally tally)
{
    result *r = reported(c, name, RESULT_PERCENTILES, CLUMP_LIST_BINS(3));
    if (!r || r->kind != RESULT_PERCENTILES || tally.count == 0)
        return NULL;
    r->count += tally.count;
    result_widen(r, tally.min, tally.max);
    exact_sum_add_product(&r->sum, (double)tally.count, tally.mean);
    return r;
}

static result *report_clump(context *c, result *r, clump added, uint64_t coarseness)
{
    call_begin(c);
    r = results_add_clump(reports_for(&c->reports, c->self), r, added, coarseness);
    call_end(c);
    if (!r)
        context_fail_memory(c);
    return r;
}

void hpsk_report_percentiles(hpsk_lp *lp, const char *name, const hpsk_percentiles *percentiles)
{
    result *r = reported_percentiles(lp, name, percentiles->tally);
    for (size_t i = 0; r && i < percentiles_clumps(percentiles); i++)
        r = report_clump(lp, r, percentiles_clump(percentiles, i),
                         percentiles_coarseness(percentiles));
}

void hpsk_report_observation(hpsk_lp *lp, const char *name, double value)
{
    value = observed(value);
    result *r = reported_percentiles(lp, name, (hpsk_tally){1, value, 0, value, value});
    if (r)
        report_clump(lp, r, clump_of(value), 0);
}
