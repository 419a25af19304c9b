#include "harness.h"

#include <jansson.h>
#include <stdio.h>
#include <time.h>
#include <xxhash.h>

static bool keep_output(unsigned stream, const void *bytes, size_t size, void *data)
{
    run_result *result = data;
    for (size_t i = 0; i < size; i++, result->output_size++) {
        char byte = ((const char *)bytes)[i];
        if (result->output_size + 1 < sizeof result->output)
            result->output[result->output_size] = byte;
        result->output_hash =
            (result->output_hash ^ (unsigned char)byte) * 0x100000001b3U + 1 + stream;
    }
    return true;
}

hpsk_settings capturing(hpsk_settings settings, run_result *result)
{
    *result = (run_result){0};
    settings.output = keep_output;
    settings.output_data = result;
    return settings;
}

hpsk_simulation *run_begin(const hpsk_model *model, hpsk_settings settings, run_result *result)
{
    settings = capturing(settings, result);
    hpsk_simulation *sim;
    result->status = hpsk_create(model, &settings, &sim);
    return sim;
}

void run_collect(const hpsk_simulation *sim, run_result *result)
{
    result->summary = *hpsk_summarise(sim);
    (void)snprintf(result->error, sizeof result->error, "%s", hpsk_error(sim));
    (void)snprintf(result->results, sizeof result->results, "%s", hpsk_results(sim));
}

void run_end(hpsk_simulation *sim, run_result *result)
{
    result->status = hpsk_finish(sim);
    run_collect(sim, result);
    const char *series = hpsk_series(sim);
    result->series_hash = series ? XXH3_64bits(series, strlen(series)) : 0;
    hpsk_destroy(sim);
}

run_result run_model(const hpsk_model *model, hpsk_settings settings, double end)
{
    run_result result;
    hpsk_simulation *sim = run_begin(model, settings, &result);
    hpsk_run(sim, end);
    run_end(sim, &result);
    return result;
}

static const char *first_difference(const run_result *a, const run_result *b)
{
    if (a->status != b->status || strcmp(a->error, b->error) != 0)
        return "error";
    if (a->output_size != b->output_size || a->output_hash != b->output_hash)
        return "output";
    if (a->status != HPSK_OK)
        return NULL;
    const hpsk_summary *x = &a->summary;
    const hpsk_summary *y = &b->summary;
    if (x->digest != y->digest || x->events_committed != y->events_committed)
        return "events";
    if (x->end_reason != y->end_reason || x->time != y->time)
        return "end";
    if (x->events_dropped != y->events_dropped || x->delays_absorbed != y->delays_absorbed)
        return "counts";
    if (a->series_hash != b->series_hash)
        return "series";
    return strcmp(a->results, b->results) != 0 ? "results" : NULL;
}

void assert_same(const run_result *expected, const run_result *actual, const char *what)
{
    const char *difference = first_difference(expected, actual);
    ck_assert_msg(!difference, "%s, mode %d on %u threads: other %s (errors \"%s\" and \"%s\")",
                  what, actual->summary.sync, actual->summary.threads, difference, expected->error,
                  actual->error);
}

static const unsigned thread_counts[] = {1, 2, 3, 4, 8};
static const hpsk_sync modes[] = {HPSK_SYNC_CONSERVATIVE, HPSK_SYNC_OPTIMISTIC, HPSK_SYNC_HYBRID,
                                  HPSK_SYNC_ADAPTIVE};

int layout_count(void)
{
    return LENGTH(thread_counts) * LENGTH(modes);
}

hpsk_settings layout(int number)
{
    number %= layout_count();
    return (hpsk_settings){.threads = thread_counts[number / LENGTH(modes)],
                           .sync = modes[number % LENGTH(modes)]};
}

run_result assert_same_everywhere(const hpsk_model *model, hpsk_settings base, double end)
{
    base.sync = HPSK_SYNC_SEQUENTIAL;
    run_result expected = run_model(model, base, end);
    for (int i = 0; i < layout_count(); i++) {
        base.sync = layout(i).sync;
        base.threads = layout(i).threads;
        run_result actual = run_model(model, base, end);
        assert_same(&expected, &actual, model->name ? model->name : "model");
        if (base.sync == HPSK_SYNC_CONSERVATIVE)
            ck_assert_uint_eq(actual.summary.events_rolled_back, 0);
        expected.summary.events_rolled_back += actual.summary.events_rolled_back;
        if (actual.summary.eets_rounds > expected.summary.eets_rounds)
            expected.summary.eets_rounds = actual.summary.eets_rounds;
    }
    return expected;
}

double result_number(const run_result *result, const char *name, const char *field)
{
    json_t *all = json_loads(result->results, 0, NULL);
    json_t *value = json_object_get(all, name);
    if (field)
        value = json_object_get(value, field);
    ck_assert_msg(json_is_number(value), "no %s in %s", name, result->results);
    double number = json_number_value(value);
    json_decref(all);
    return number;
}

void sleep_microseconds(long count)
{
    nanosleep(&(struct timespec){count / 1000000, count % 1000000 * 1000}, NULL);
}
