#include "cli/summary.h"

#include "cli/advice.h"
#include "process_kernel/results_json.h"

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
                  {"sync", json_text(sync_name(s->sync))},
                  {"end_reason", json_text(end_reason_name(s->end_reason))},
                  {"time", json_number(s->time)},
                  {"events_committed", json_count(s->events_committed)},
                  {"events_processed", json_count(s->events_processed)},
                  {"events_rolled_back", json_count(s->events_rolled_back)},
                  {"events_between_threads", json_count(s->events_between_threads)},
                  {"events_between_ranks", json_count(s->events_between_ranks)},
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

void summary_print_json(FILE *to, const hpsk_simulation *sim)
{
    print_json_line(
        to, summary_json(&sim->summary, model_name(sim), json_loads(hpsk_results(sim), 0, NULL)));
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

void summary_print(FILE *to, const hpsk_simulation *sim, const options *o)
{
    static const char *const reasons[] = {"reached the end time", "no event was left",
                                          "the model asked to stop", "interrupted by a signal"};
    const hpsk_summary *s = &sim->summary;
    (void)fprintf(to, "%s: %" PRIu64 " LP%s on %u rank%s of %u thread%s, %s\n", model_name(sim),
                  sim->world.model.lps, sim->world.model.lps == 1 ? "" : "s", s->ranks,
                  plural(s->ranks), s->threads, plural(s->threads), sync_name(s->sync));
    (void)fprintf(to, LABEL "%.9g (%s)\n", "simulated time", s->time, reasons[s->end_reason]);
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
    if (s->lps_rerun > 0)
        (void)fprintf(to, LABEL "%" PRIu64 " LPs ran again, in %.3f s\n", "edits", s->lps_rerun,
                      s->edit_seconds);
    if (s->lps_migrated > 0)
        (void)fprintf(to, LABEL "%" PRIu64 "\n", "LPs migrated", s->lps_migrated);
    (void)fprintf(to, LABEL "%.3g M events/s (%.3f s, after %.3f s of set-up)\n", "speed",
                  events_per_second(s) / 1e6, s->run_seconds, s->setup_seconds);
    (void)fprintf(to, LABEL "%.1f MiB\n", "peak memory", (double)s->peak_memory_bytes / (1 << 20));
    summary_print_answer(to, s, o);
    print_results(to, sim);
    const char *advice = advice_for(s, &sim->machine, &sim->busy);
    if (advice)
        (void)fprintf(to, "advice: %s\n", advice);
}
