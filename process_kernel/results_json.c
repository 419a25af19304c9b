#include "process_kernel/results_json.h"

#include "kernel/label.h"
#include "kernel/results/percentiles.h"

#include <inttypes.h>
#include <stdlib.h>

json_t *json_text(const char *text)
{
    json_t *string = json_string(text);
    char *converted = string ? NULL : malloc(2 * strlen(text) + 1);
    if (!converted)
        return string;
    size_t size = 0;
    for (const unsigned char *at = (const unsigned char *)text; *at; at++) {
        if (*at >= 0x80)
            converted[size++] = (char)(0xc0 | *at >> 6);
        converted[size++] = (char)(*at >= 0x80 ? 0x80 | (*at & 0x3f) : *at);
    }
    string = json_stringn(converted, size);
    free(converted);
    return string;
}

json_t *json_number(double value)
{
    return isfinite(value) ? json_real(value) : json_null();
}

json_t *json_count(uint64_t count)
{
    return count <= INT64_MAX ? json_integer((json_int_t)count) : json_real((double)count);
}

json_t *json_lp(hpsk_id id)
{
    return id <= INT64_MAX ? json_count(id) : json_sprintf("%" PRIu64, id);
}

json_t *lp_name_json(const hpsk_model *model, hpsk_id id)
{
    label name = name_of_lp(model, id);
    return name.text[0] ? json_text(name.text) : json_null();
}

json_t *type_json(const hpsk_model *model, uint64_t type)
{
    return json_text(name_of_type(model, (unsigned)type).text);
}

/* The sum of squares about the mean is Q - 2 m S + n m^2, whose terms nearly cancel. Adding them
 * exactly, with S and n m each split in two, keeps the precision. */
static double deviation(const result *r, double mean)
{
    double count = (double)r->count;
    double total = exact_sum_value(&r->sum);
    exact_sum rest = r->sum;
    exact_sum_add(&rest, -total);
    exact_sum squares = r->squares;
    exact_sum_add_product(&squares, -2 * mean, total);
    exact_sum_add_product(&squares, -2 * mean, exact_sum_value(&rest));
    exact_sum_add_product(&squares, count * mean, mean);
    exact_sum_add_product(&squares, fma(count, mean, -(count * mean)), mean);
    double spread = exact_sum_value(&squares);
    return r->count < 2 ? NAN : sqrt((spread < 0 ? 0 : spread) / (count - 1));
}

static json_t *histogram_json(const result *r)
{
    json_t *bins = json_array();
    for (size_t i = 1; i + 1 < r->bin_count; i++)
        json_array_append_new(bins, json_count(r->bins[i]));
    return json_pack("{so so so so so}", "low", json_number(r->min), "high", json_number(r->max),
                     "below", json_count(r->bins[0]), "above",
                     json_count(r->bins[r->bin_count - 1]), "bins", bins);
}

static json_t *percentiles_json(const result *r, double mean)
{
    return json_pack(
        "{so so so so so so so so so so}", "count", json_count(r->count), "mean", json_number(mean),
        "min", json_number(r->min), "p50", json_number(result_percentile(r, 50)), "p90",
        json_number(result_percentile(r, 90)), "p95", json_number(result_percentile(r, 95)), "p99",
        json_number(result_percentile(r, 99)), "p99.9", json_number(result_percentile(r, 99.9)),
        "max", json_number(r->max), "relative_error", json_number(result_percentile_error(r)));
}

static json_t *result_json(const result *r)
{
    double sum = exact_sum_value(&r->sum);
    double mean = sum / (double)r->count;
    switch (r->kind) {
    case RESULT_COUNT:
        return json_count(r->count);
    case RESULT_SUM:
        return json_number(sum);
    case RESULT_TALLY:
        return json_pack("{so so so so so}", "count", json_count(r->count), "mean",
                         json_number(mean), "deviation", json_number(deviation(r, mean)), "min",
                         json_number(r->min), "max", json_number(r->max));
    case RESULT_LEVEL:
        return json_pack("{so so so so so}", "count", json_count(r->count), "mean",
                         json_number(mean), "total", json_number(r->count > 0 ? sum : NAN), "min",
                         json_number(r->min), "max", json_number(r->max));
    case RESULT_PERCENTILES:
        return percentiles_json(r, mean);
    default:
        return histogram_json(r);
    }
}

static int compare_names(const void *a, const void *b)
{
    return strcmp(result_name(*(result *const *)a), result_name(*(result *const *)b));
}

static char *sorted_to_json(result *const *sorted, size_t count, size_t limit, failure *why)
{
    for (size_t i = 0; i < count; i++)
        if (sorted[i]->kind == RESULT_CONFLICT) {
            failure_set(why, HPSK_FAILED,
                        "the result \"%s\" was reported as two kinds of statistic, or as "
                        "histograms of different shapes",
                        result_name(sorted[i]));
            return NULL;
        }
    json_t *object = json_object();
    for (size_t i = 0; i < count; i++) {
        json_t *name = json_text(result_name(sorted[i]));
        json_object_set_new(object, json_string_value(name), result_json(sorted[i]));
        json_decref(name);
    }
    char *text = json_dumps(object, 0);
    json_decref(object);
    if (!text)
        failure_set_memory(why, limit);
    return text;
}

char *results_to_json(const results *merged, failure *why)
{
    size_t count = merged->all.count;
    size_t limit = merged->account->budget->limit;
    result **sorted = calloc(count + 1, sizeof(result *));
    if (!sorted) {
        failure_set_memory(why, limit);
        return NULL;
    }
    for (size_t i = 0; i < count; i++)
        sorted[i] = merged->all.items[i];
    qsort(sorted, count, sizeof(result *), compare_names);
    char *text = sorted_to_json(sorted, count, limit, why);
    free(sorted);
    return text;
}

static const json_t *field_of(const json_t *statistic, const char *field)
{
    bool is_bin = field[0] != '\0' && field[strspn(field, "0123456789")] == '\0';
    return is_bin ? json_array_get(json_object_get(statistic, "bins"), strtoull(field, NULL, 10))
                  : json_object_get(statistic, field);
}

double results_number(const json_t *all, const char *name, const char *field)
{
    json_t *key = json_text(name);
    const json_t *value = json_object_get(all, json_string_value(key));
    json_decref(key);
    if (field)
        value = field_of(value, field);
    return json_is_number(value) ? json_number_value(value) : NAN;
}
