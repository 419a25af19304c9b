#include "cli/replications/report.h"

#include "process_kernel/results_json.h"

#include <inttypes.h>

#define LABEL "  %-20s "
#define NARROWEST_NAMES 20
#define WIDEST_NAMES 48

static double events_per_second(const hpsk_summary *s)
{
    return s->run_seconds > 0 ? (double)s->events_committed / s->run_seconds : 0;
}

static json_t *mean_json(const figure *f)
{
    return json_number(f->mean);
}

static json_t *interval_json(const figure *f)
{
    return json_pack("{so so so}", "mean", json_number(f->mean), "half_width",
                     json_number(f->half_width), "count", json_count(f->tally.count));
}

void report_print_json(FILE *to, const study *s, const char *model)
{
    const hpsk_summary *all = &s->total;
    char digest[17];
    (void)snprintf(digest, sizeof digest, "%016" PRIx64, all->digest);
    const struct {
        const char *key;
        json_t *value;
    } fields[] = {{"model", json_text(model)},
                  {"ranks", json_count(all->ranks)},
                  {"threads", json_count(all->threads)},
                  {"sync", json_text(sync_name(all->sync))},
                  {"end_reason", json_text(end_reason_name(all->end_reason))},
                  {"time", json_number(all->time)},
                  {"events_committed", json_count(all->events_committed)},
                  {"events_processed", json_count(all->events_processed)},
                  {"events_rolled_back", json_count(all->events_rolled_back)},
                  {"events_between_threads", json_count(all->events_between_threads)},
                  {"events_between_ranks", json_count(all->events_between_ranks)},
                  {"events_dropped", json_count(all->events_dropped)},
                  {"eets_rounds", json_count(all->eets_rounds)},
                  {"lps_migrated", json_count(all->lps_migrated)},
                  {"digest", json_text(digest)},
                  {"setup_seconds", json_number(all->setup_seconds)},
                  {"run_seconds", json_number(all->run_seconds)},
                  {"events_per_second", json_number(events_per_second(all))},
                  {"peak_memory_bytes", json_count(all->peak_memory_bytes)},
                  {"results", study_json(s, mean_json)},
                  {"replications_finished", json_count(s->count)},
                  {"replications", study_json(s, interval_json)}};
    json_t *object = json_object();
    for (size_t i = 0; i < COUNT_OF(fields); i++)
        json_object_set_new(object, fields[i].key, fields[i].value);
    json_dumpf(object, to, 0);
    (void)fputc('\n', to);
    json_decref(object);
}

typedef struct {
    FILE *to;
    int width;
    uint64_t replications;
} listing;

static void print_figure(const figure *f, const json_t *value, void *data)
{
    (void)value;
    const listing *l = data;
    (void)fprintf(l->to, "  %-*s ", l->width, f->name);
    if (isfinite(f->mean))
        (void)fprintf(l->to, "%.9g", f->mean);
    else
        (void)fputs("no value", l->to);
    if (isfinite(f->half_width))
        (void)fprintf(l->to, " +/- %.4g", f->half_width);
    if (f->tally.count > 0 && f->tally.count < l->replications)
        (void)fprintf(l->to, " (from %" PRIu64 " of them)", f->tally.count);
    (void)fputc('\n', l->to);
}

static void print_results(FILE *to, const study *s)
{
    size_t width = NARROWEST_NAMES;
    for (size_t i = 0; i < s->figure_count; i++)
        width = MAX(width, MIN(strlen(s->figures[i].name), WIDEST_NAMES));
    if (s->figure_count > 0)
        (void)fputs(s->count > 1 ? "results: means over the replications, with 95% confidence\n"
                                 : "results: one replication gives no confidence interval\n",
                    to);
    study_each(s, NULL, print_figure, &(listing){to, (int)width, s->count});
}

static const char *plural(uint64_t count)
{
    return count == 1 ? "" : "s";
}

void report_print(FILE *to, const study *s, const char *model, const options *o)
{
    const hpsk_summary *all = &s->total;
    (void)fprintf(to, "%s: %" PRIu64 " replication%s on %u rank%s of %u thread%s, %s\n", model,
                  s->count, plural(s->count), all->ranks, plural(all->ranks), all->threads,
                  plural(all->threads), sync_name(all->sync));
    if (s->count < o->replications)
        (void)fprintf(to, LABEL "by a signal; %" PRIu64 " were asked for\n", "interrupted",
                      o->replications);
    if (s->count == 0)
        return;
    (void)fprintf(to, LABEL "%" PRIu64 " to %" PRIu64 "\n", "seeds", s->first_seed,
                  s->first_seed + s->count - 1);
    (void)fprintf(to, LABEL "%" PRIu64 "\n", "events committed", all->events_committed);
    (void)fprintf(to, LABEL "%.3g M events/s (%.3f s in all)\n", "speed",
                  events_per_second(all) / 1e6, all->run_seconds);
    (void)fprintf(to, LABEL "%.1f MiB in one replication\n", "peak memory",
                  (double)all->peak_memory_bytes / (1 << 20));
    (void)fprintf(to, LABEL "%016" PRIx64 "%s\n", "digest", all->digest,
                  o->settings.verify           ? " (verified against the sequential reference)"
                  : o->settings.check_rollback ? " (events undone and repeated alike)"
                                               : "");
    if (all->output_bytes > 0 && !o->output)
        (void)fprintf(to, LABEL "%" PRIu64 " bytes, not kept; see --output\n", "output",
                      all->output_bytes);
    print_results(to, s);
}

void report_warning(const study *s, const options *o)
{
    uint64_t i = 0;
    while (i < s->count && !*record_text(s->records[i], RECORD_WARNING))
        i++;
    if (i > 0 && i < s->count && !o->quiet)
        (void)fprintf(stderr, "%s: warning: seed %" PRIu64 ": %s\n", o->program, s->first_seed + i,
                      record_text(s->records[i], RECORD_WARNING));
}
