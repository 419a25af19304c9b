#include "cli/summary.h"

#include "cli/advice.h"
#include "process_kernel/profile/account.h"
#include "process_kernel/results_json.h"
#include "process_kernel/series/series_json.h"

#include <inttypes.h>
#include <stdlib.h>

double events_per_second(const hpsk_summary *s)
{
    return s->run_seconds > 0 ? (double)s->events_committed / s->run_seconds : 0;
}

static const char *model_name(const hpsk_simulation *sim)
{
    return sim->world.model.name ? sim->world.model.name : "model";
}

const char *end_reason_name(hpsk_end_reason reason)
{
    static const char *const names[] = {"end_time", "drained", "stopped", "signal"};
    return names[reason];
}

json_t *summary_json(const hpsk_summary *s, const char *model, json_t *results)
{
    char digest[17];
    (void)snprintf(digest, sizeof digest, "%016" PRIx64, s->digest);
    const struct {
        const char *key;
        json_t *value;
    } fields[] = {{"model", json_text(model)},
                  {"ranks", json_count(s->ranks)},
                  {"threads", json_count(s->threads)},
                  {"threads_used", json_count(s->threads_used)},
                  {"sync", json_text(sync_name(s->sync))},
                  {"end_reason", json_text(end_reason_name(s->end_reason))},
                  {"time", json_number(s->time)},
                  {"events_committed", json_count(s->events_committed)},
                  {"events_processed", json_count(s->events_processed)},
                  {"events_rolled_back", json_count(s->events_rolled_back)},
                  {"events_between_threads", json_count(s->events_between_threads)},
                  {"events_between_ranks", json_count(s->events_between_ranks)},
                  {"messages_between_ranks", json_count(s->messages_between_ranks)},
                  {"bytes_between_ranks", json_count(s->bytes_between_ranks)},
                  {"events_dropped", json_count(s->events_dropped)},
                  {"eets_rounds", json_count(s->eets_rounds)},
                  {"lps_migrated", json_count(s->lps_migrated)},
                  {"judge_accuracy", json_number(s->judge_accuracy)},
                  {"judge_error", json_number(s->judge_error)},
                  {"digest", json_text(digest)},
                  {"setup_seconds", json_number(s->setup_seconds)},
                  {"run_seconds", json_number(s->run_seconds)},
                  {"save_seconds", json_number(s->save_seconds)},
                  {"edit_seconds", json_number(s->edit_seconds)},
                  {"lps_rerun", json_count(s->lps_rerun)},
                  {"events_per_second", json_number(events_per_second(s))},
                  {"peak_memory_bytes", json_count(s->peak_memory_bytes)},
                  {"results", results}};
    json_t *object = json_object();
    for (size_t i = 0; i < COUNT_OF(fields); i++)
        json_object_set_new(object, fields[i].key, fields[i].value);
    return object;
}

void print_json_line(FILE *to, json_t *object)
{
    json_dumpf(object, to, 0);
    (void)fputc('\n', to);
    json_decref(object);
}

json_t *summary_of_run(const hpsk_simulation *sim)
{
    json_t *all =
        summary_json(&sim->summary, model_name(sim), json_loads(hpsk_results(sim), 0, NULL));
    json_object_set_new(all, "warmup", json_number(sim->world.settings.warmup));
    if (sim->world.explaining)
        json_object_set_new(all, "series", series_json(sim));
    return all;
}

static void print_value(FILE *to, json_t *value)
{
    const char *separator = "";
    if (json_is_object(value)) {
        for (void *at = json_object_iter(value); at; at = json_object_iter_next(value, at)) {
            (void)fprintf(to, "%s%s ", separator, json_object_iter_key(at));
            json_dumpf(json_object_iter_value(at), to, JSON_ENCODE_ANY | JSON_REAL_PRECISION(6));
            separator = ", ";
        }
    } else {
        json_dumpf(value, to, JSON_ENCODE_ANY | JSON_REAL_PRECISION(9));
    }
}

static void print_results(FILE *to, const hpsk_simulation *sim)
{
    json_t *all = json_loads(hpsk_results(sim), 0, NULL);
    if (json_object_size(all) > 0)
        (void)fputs("results\n", to);
    for (void *at = json_object_iter(all); at; at = json_object_iter_next(all, at)) {
        (void)fprintf(to, LABEL, json_object_iter_key(at));
        print_value(to, json_object_iter_value(at));
        (void)fputc('\n', to);
    }
    json_decref(all);
}

static double percent(uint64_t part, uint64_t whole)
{
    return whole > 0 ? 100 * (double)part / (double)whole : 0;
}

void summary_print_answer(FILE *to, const hpsk_summary *s, const options *o)
{
    (void)fprintf(to, LABEL "%016" PRIx64 "%s\n", "digest", s->digest,
                  o->settings.verify           ? " (verified against the sequential reference)"
                  : o->settings.check_rollback ? " (events undone and repeated alike)"
                                               : "");
    if (s->output_bytes > 0 && !o->output)
        (void)fprintf(to, LABEL "%" PRIu64 " bytes, not kept; see --output\n", "output",
                      s->output_bytes);
}

static json_t *plain_advice(const hpsk_simulation *sim)
{
    json_t *summary = summary_json(&sim->summary, model_name(sim), json_null());
    json_object_set_new(summary, "explain", json_pack("{so}", "run", account_outline(sim)));
    json_t *advice = advice_for(summary);
    json_decref(summary);
    return advice;
}

static void print_advice(FILE *to, const hpsk_simulation *sim, const json_t *explain)
{
    json_t *advice = explain ? json_incref(json_object_get(explain, "advice")) : plain_advice(sim);
    const char *first = json_string_value(json_object_get(json_array_get(advice, 0), "text"));
    if (first)
        (void)fprintf(to, "advice: %s\n", first);
    json_decref(advice);
}

void summary_print(FILE *to, const hpsk_simulation *sim, const options *o, const json_t *explain)
{
    static const char *const reasons[] = {"reached the end time", "no event was left",
                                          "the model asked to stop", "interrupted by a signal"};
    const hpsk_summary *s = &sim->summary;
    (void)fprintf(to, "%s: %" PRIu64 " LP%s on %u rank%s of %u thread%s, %s\n", model_name(sim),
                  sim->world.model.lps, sim->world.model.lps == 1 ? "" : "s", s->ranks,
                  plural(s->ranks), s->threads, plural(s->threads), sync_name(s->sync));
    if (s->threads_used < s->threads)
        (void)fprintf(to, LABEL "%u of %u%s, for most of the run\n", "threads used",
                      s->threads_used, s->threads, s->ranks > 1 ? " in a rank" : "");
    (void)fprintf(to, LABEL "%.9g (%s)\n", "simulated time", s->time, reasons[s->end_reason]);
    if (sim->world.settings.warmup > 0)
        (void)fprintf(to, LABEL "%.9g (left out of the results)\n", "warm-up",
                      sim->world.settings.warmup);
    (void)fprintf(to, LABEL "%" PRIu64 " (%.1f%% between threads, %.1f%% between ranks)\n",
                  "events committed", s->events_committed,
                  percent(s->events_between_threads, s->events_committed),
                  percent(s->events_between_ranks, s->events_committed));
    (void)fprintf(to, LABEL "%" PRIu64 " (efficiency %.1f%%)\n", "events rolled back",
                  s->events_rolled_back, 100 - percent(s->events_rolled_back, s->events_processed));
    if (s->events_dropped > 0)
        (void)fprintf(to, LABEL "%" PRIu64 " (their LPs were not alive)\n", "events dropped",
                      s->events_dropped);
    (void)fprintf(to, LABEL "%" PRIu64 "\n", "EETS rounds", s->eets_rounds);
    if (s->messages_between_ranks > 0)
        (void)fprintf(to, LABEL "%" PRIu64 " messages, %.1f MiB\n", "between ranks",
                      s->messages_between_ranks, (double)s->bytes_between_ranks / (1 << 20));
    if (s->lps_rerun > 0)
        (void)fprintf(to, LABEL "%" PRIu64 " LPs ran again, in %.3f s\n", "edits", s->lps_rerun,
                      s->edit_seconds);
    if (s->lps_migrated > 0)
        (void)fprintf(to, LABEL "%" PRIu64 "\n", "LPs migrated", s->lps_migrated);
    (void)fprintf(to, LABEL "%.3g M events/s (%.3f s, after %.3f s of set-up)\n", "speed",
                  events_per_second(s) / 1e6, s->run_seconds, s->setup_seconds);
    (void)fprintf(to, LABEL "%.1f MiB\n", "peak memory", (double)s->peak_memory_bytes / (1 << 20));
    if (sim->reference && sim->reference->check.passed_over > 0)
        (void)fprintf(to, LABEL "%" PRIu64 " (those of large LPs are sampled)\n",
                      "events not undone", sim->reference->check.passed_over);
    summary_print_answer(to, s, o);
    print_results(to, sim);
    print_advice(to, sim, explain);
}
