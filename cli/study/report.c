#include "cli/study/report.h"

#include "cli/study/scenario.h"
#include "cli/study/values.h"
#include "cli/summary.h"
#include "process_kernel/results_json.h"

#include <inttypes.h>

#define NARROWEST_NAMES 20
#define WIDEST_NAMES 48
#define INTERVAL_WIDTH 28

/* The runs from a journal took none of this sitting's time. */
static double speed(const harvest *h, const means *all)
{
    hpsk_summary fresh = all->total;
    fresh.events_committed -= MIN(h->earlier_events, fresh.events_committed);
    return events_per_second(&fresh);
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

static json_t *scenario_json(const sweep *s, const scenario *c, const json_t *names)
{
    json_t *parameters = json_object();
    for (size_t i = 0; i < s->axis_count; i++)
        json_object_set_new(parameters, json_string_value(json_array_get(names, i)),
                            value_json(s->axes[i].flag, sweep_value(s, i, c->first_run)));
    json_t *object = json_pack(
        "{so so so so}", "parameters", parameters, "runs", json_count(c->results.count), "results",
        means_json(&c->results, mean_json), "replications", means_json(&c->results, interval_json));
    if (c->difference.count > 0)
        json_object_set_new(object, "difference", means_json(&c->difference, interval_json));
    for (size_t i = 0; s->timed && i < COUNT_OF(c->speeds); i++)
        json_object_set_new(object, c->speeds[i].name, interval_json(&c->speeds[i]));
    return object;
}

static json_t *sweep_json(const harvest *h)
{
    const sweep *s = h->sweep;
    json_t *names = json_array();
    for (size_t i = 0; i < s->axis_count; i++)
        json_array_append_new(names, json_text(flag_plain_name(s->axes[i].flag)));
    json_t *scenarios = json_array();
    for (uint64_t i = 0; i < s->scenarios; i++) {
        scenario c;
        scenario_make(&c, h, i);
        json_array_append_new(scenarios, scenario_json(s, &c, names));
        scenario_free(&c);
    }
    return json_pack("{so so so so}", "flags", names, "runs", json_count(s->runs), "runs_finished",
                     json_count(h->count), "scenarios", scenarios);
}

json_t *report_json(const harvest *h, const means *all, const char *model)
{
    bool swept = h->sweep->axis_count > 0;
    json_t *object =
        summary_json(&all->total, model, swept ? json_object() : means_json(all, mean_json));
    json_object_del(object, "judge_accuracy");
    json_object_del(object, "judge_error");
    json_object_set_new(object, "events_per_second", json_number(speed(h, all)));
    if (swept) {
        json_object_set_new(object, "sweep", sweep_json(h));
    } else {
        json_object_set_new(object, "replications_finished", json_count(all->count));
        json_object_set_new(object, "replications", means_json(all, interval_json));
    }
    return object;
}

typedef struct {
    FILE *to;
    int width;
    uint64_t runs;
    json_t *differences; /* the text for each figure, by its name; may be NULL */
} listing;

typedef struct {
    char text[96];
} interval;

static interval show_interval(const figure *f, const char *sign, uint64_t runs)
{
    char mean[32] = "no value";
    char width[24] = "";
    char count[40] = "";
    if (isfinite(f->mean))
        (void)snprintf(mean, sizeof mean, "%s%.9g", f->mean > 0 ? sign : "", f->mean);
    if (isfinite(f->half_width))
        (void)snprintf(width, sizeof width, " +/- %.4g", f->half_width);
    if (f->tally.count > 0 && f->tally.count < runs)
        (void)snprintf(count, sizeof count, " (from %" PRIu64 " of them)", f->tally.count);
    interval shown;
    (void)snprintf(shown.text, sizeof shown.text, "%s%s%s", mean, width, count);
    return shown;
}

static void print_figure(const figure *f, const json_t *value, void *data)
{
    (void)value;
    const listing *l = data;
    const char *difference = json_string_value(json_object_get(l->differences, f->name));
    (void)fprintf(l->to, "  %-*s %-*s%s%s\n", l->width, f->name, difference ? INTERVAL_WIDTH : 0,
                  show_interval(f, "", l->runs).text, difference ? " " : "",
                  difference ? difference : "");
}

static listing listing_for(FILE *to, const means *m)
{
    size_t width = NARROWEST_NAMES;
    for (size_t i = 0; i < m->figure_count; i++)
        width = MAX(width, MIN(strlen(m->figures[i].name), WIDEST_NAMES));
    return (listing){to, (int)width, m->count};
}

static void print_results(FILE *to, const means *m)
{
    if (m->figure_count > 0)
        (void)fputs(m->count > 1 ? "results: means over the replications, with 95% confidence\n"
                                 : "results: one replication gives no confidence interval\n",
                    to);
    listing list = listing_for(to, m);
    means_each(m, NULL, print_figure, &list);
}

static void print_scenario(FILE *to, const sweep *s, const scenario *c)
{
    (void)fputs(sweep_name_scenario(s, c->first_run).text, to);
    if (c->results.count < s->seeds)
        (void)fprintf(to, " (%" PRIu64 " of %" PRIu64 " runs)", c->results.count, s->seeds);
    (void)fputc('\n', to);
    listing list = listing_for(to, &c->results);
    (void)fprintf(to, "  %-*s %.9g\n", list.width, "events committed",
                  (double)c->results.total.events_committed / (double)c->results.count);
    for (size_t i = 0; s->timed && i < COUNT_OF(c->speeds); i++)
        print_figure(&c->speeds[i], NULL, &list);
    list.differences = json_object();
    for (size_t i = 0; c->difference.count > 0 && i < c->difference.figure_count; i++) {
        const figure *f = &c->difference.figures[i];
        json_object_set_new(list.differences, f->name,
                            json_string(show_interval(f, "+", list.runs).text));
    }
    means_each(&c->results, NULL, print_figure, &list);
    json_decref(list.differences);
}

static void print_scenarios(FILE *to, const harvest *h)
{
    (void)fputs(h->sweep->seeds > 1
                    ? "results: means, then paired differences from the first combination, with "
                      "95% confidence\n"
                    : "results, then differences from the first combination; for confidence "
                      "intervals, add --replications\n",
                to);
    for (uint64_t i = 0; i < h->sweep->scenarios; i++) {
        scenario c;
        scenario_make(&c, h, i);
        if (c.results.count > 0)
            print_scenario(to, h->sweep, &c);
        scenario_free(&c);
    }
}

void report_print(FILE *to, const harvest *h, const means *all, const char *model)
{
    const sweep *s = h->sweep;
    const options *o = s->options;
    const hpsk_summary *total = &all->total;
    const char *run = o->sweep ? "run" : "replication";
    (void)fprintf(to, "%s: %" PRIu64 " %s%s", model, all->count, run, plural(all->count));
    if (s->timed)
        (void)fputs(", one at a time\n", to);
    else
        (void)fprintf(to, " on %u rank%s of %u thread%s, %s\n", total->ranks, plural(total->ranks),
                      total->threads, plural(total->threads), sync_name(total->sync));
    if (all->count < s->runs)
        (void)fprintf(to, LABEL "by a signal; %" PRIu64 " were asked for%s\n", "interrupted",
                      s->runs, h->journal.stream ? ", and the same command goes on" : "");
    if (all->count == 0)
        return;
    if (!sweep_value_of(s, &o->settings.seed, 0))
        (void)fprintf(to, LABEL "%" PRIu64 " to %" PRIu64 "\n", "seeds", o->settings.seed,
                      o->settings.seed + (o->sweep ? s->seeds : all->count) - 1);
    (void)fprintf(to, LABEL "%" PRIu64 "\n", "events committed", total->events_committed);
    (void)fprintf(to, LABEL "%.3g M events/s (%.3f s in all)\n", "speed", speed(h, all) / 1e6,
                  total->run_seconds);
    (void)fprintf(to, LABEL "%.1f MiB in one %s\n", "peak memory",
                  (double)total->peak_memory_bytes / (1 << 20), run);
    summary_print_answer(to, total, o);
    if (o->sweep)
        print_scenarios(to, h);
    else
        print_results(to, all);
}

static void report_alarms(const harvest *h)
{
    const sweep *s = h->sweep;
    uint64_t count = 0;
    for (uint64_t i = 0; i < s->runs; i++)
        if (h->records[i] && *record_text(h->records[i], RECORD_ALARM) && count++ == 0)
            (void)fprintf(stderr, "%s: warning: %s: %s\n", s->options->program,
                          sweep_name_run(s, i).text, record_text(h->records[i], RECORD_ALARM));
    if (count > 1)
        (void)fprintf(stderr,
                      "%s: warning: %" PRIu64 " of the %" PRIu64 " runs end with such a warning\n",
                      s->options->program, count, s->runs);
}

void report_warning(const harvest *h)
{
    const sweep *s = h->sweep;
    uint64_t i = 0;
    while (i < s->runs && h->records[i] && !*record_text(h->records[i], RECORD_WARNING))
        i++;
    if (i > 0 && i < s->runs && h->records[i] && !s->options->quiet)
        (void)fprintf(stderr, "%s: warning: %s: %s\n", s->options->program,
                      sweep_name_run(s, i).text, record_text(h->records[i], RECORD_WARNING));
    report_alarms(h);
}
