#include "cli/replications/report.h"

#include "cli/summary.h"
#include "process_kernel/results_json.h"

#include <inttypes.h>

#define NARROWEST_NAMES 20
#define WIDEST_NAMES 48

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
    json_t *object = summary_json(&s->total, model, study_json(s, mean_json));
    json_object_del(object, "judge_accuracy");
    json_object_del(object, "judge_error");
    json_object_set_new(object, "replications_finished", json_count(s->count));
    json_object_set_new(object, "replications", study_json(s, interval_json));
    print_json_line(to, object);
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
    summary_print_answer(to, all, o);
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
