#include "cli/study/study.h"

#include "cli/page/page.h"
#include "cli/signals.h"
#include "cli/study/dealer.h"
#include "cli/study/identity.h"
#include "cli/study/report.h"
#include "cli/study/run_files.h"
#include "cli/summary.h"
#include "cli/task_farm.h"
#include "cli/warnings.h"
#include "process_kernel/decimal_point.h"

#include <inttypes.h>
#include <stdlib.h>
#include <unistd.h>

#define LINE_SECONDS 0.2
#define LOGGED_LINE_SECONDS 1.0

/* The seconds that a run has to stop. The more it would lose by being killed, the longer; but Slurm
 * kills a job 30 s after its signal, and Open MPI's mpirun kills its ranks after one. */
#define SAVING_PATIENCE 20
#define USUAL_PATIENCE 5
#define MPIRUN_PATIENCE 0.5

/* One start of a study. Only rank 0 uses more than the first two. */
typedef struct {
    program *program;
    study *study;
    bool *waiting;
    harvest harvest;
    late_file page;
    double began, runs_began, shown; /* by the wall clock */
} sitting;

static double patience(const program *p)
{
    if (p->options.checkpoint || p->options.history)
        return SAVING_PATIENCE;
    return p->communicator && !files_have_output(&p->files) ? MPIRUN_PATIENCE : USUAL_PATIENCE;
}

/* Timed runs have rank 0 to themselves, since other ranks may share its CPUs. */
static void set_terms(program *p, study *s)
{
    const hpsk_settings *given = &p->options.settings;
    machine m = machine_survey(p->cluster);
    unsigned ranks = cluster_size(p->cluster);
    unsigned workers = (unsigned)MIN(given->threads ? given->threads : m.fair_cpus,
                                     (s->sweep.runs + ranks - 1) / ranks);
    workers = MIN(workers, s->crew.size);
    crew_trim(&s->crew, s->sweep.timed && !p->speaks ? 0 : workers);
    s->crew.board->terms = (run_terms){
        .memory_limit = (given->memory_limit ? given->memory_limit : m.fair_bytes) / workers,
        .patience = patience(p),
        .machine = m};
    program_warn_of_unlike_libm(p);
    program_warn_of_crowding(p, &m, workers);
}

static void show_progress(sitting *t, bool is_last)
{
    const harvest *h = &t->harvest;
    bool terminal = isatty(STDERR_FILENO);
    double now = wall_seconds();
    if (!is_last && now - t->shown < (terminal ? LINE_SECONDS : LOGGED_LINE_SECONDS))
        return;
    t->shown = now;
    double seconds = now - t->runs_began;
    char left[64] = "";
    if (h->count > h->earlier_count)
        (void)snprintf(left, sizeof left, ", %.0f s left",
                       seconds * (double)(h->sweep->runs - h->count) /
                           (double)(h->count - h->earlier_count));
    if (terminal && is_last)
        (void)fputs("\r\033[K", stderr);
    else
        (void)fprintf(stderr, "%s%" PRIu64 " of %" PRIu64 " %s in %.0f s%s%s", terminal ? "\r" : "",
                      h->count, h->sweep->runs, h->sweep->axis_count > 0 ? "runs" : "replications",
                      seconds, left, terminal ? "\033[K" : "\n");
}

static void keep_records(const char *records, size_t size, void *data)
{
    sitting *t = data;
    harvest_keep(&t->harvest, records, size);
    if (options_show_progress(&t->program->options))
        show_progress(t, false);
}

static void name_failure(program *p, const study *s, const crew_news *news)
{
    if (news->end == NO_RUN)
        return;
    p->error = news->why;
    size_t length = strlen(p->error.text);
    if (s->crew.size > 1 && strstr(p->error.text, "--memory-limit"))
        (void)snprintf(p->error.text + length, sizeof p->error.text - length,
                       "; %u runs share the rank's limit, so fewer --threads may do", s->crew.size);
    uint64_t run = sweep_run_in_turn(&s->sweep, news->end);
    if (!news->disbanded)
        sweep_blame(s->crew.board->only_configure ? sweep_name_scenario(&s->sweep, run)
                                                  : sweep_name_run(&s->sweep, run),
                    p->error, &p->error);
}

/* Lets the model configure itself for the first run of each scenario. */
static bool check_scenarios(sitting *t)
{
    study *s = t->study;
    for (uint64_t turn = 0; t->waiting && turn < s->sweep.runs; turn++)
        t->waiting[turn] = sweep_run_in_turn(&s->sweep, turn) % s->sweep.seeds == 0;
    s->crew.board->only_configure = true;
    crew_news news =
        dealer_play(t->program, &s->crew, &(deck){t->waiting, (run_number)s->sweep.runs});
    name_failure(t->program, s, &news);
    s->crew.board->only_configure = false;
    return news.end == NO_RUN;
}

static void describe_layout(const sitting *t, means *all, double run_seconds)
{
    const sweep *s = &t->study->sweep;
    hpsk_summary *total = &all->total;
    total->ranks = cluster_size(t->program->cluster);
    if (!s->timed) {
        total->threads = t->study->crew.size;
        total->threads_used =
            (unsigned)MIN((all->count + total->ranks - 1) / total->ranks, total->threads);
    }
    total->setup_seconds = t->runs_began - t->began;
    total->run_seconds = run_seconds;
    if (all->count == 0)
        total->sync = s->options->settings.sync;
    if (all->count < s->runs)
        total->end_reason = HPSK_END_INTERRUPTED;
}

/* The files are finished before anything is printed, since a closed pipe ends the process. */
static void report(sitting *t, const means *all, bool has_stdout)
{
    program *p = t->program;
    const options *o = &p->options;
    const record *first = t->harvest.records[0];
    const char *model = first           ? record_text(first, RECORD_MODEL)
                        : p->model.name ? p->model.name
                                        : "model";
    bool has_page = all->count > 0 && late_file_begin(&t->page);
    if (o->json || has_page)
        p->summary = report_json(&t->harvest, all, model);
    json_object_update(p->summary, p->what_ran);
    if (has_page)
        page_write(&t->page.file, p->summary);
    late_file_close(&t->page, &p->error);
    if (p->error.status == HPSK_OK && t->harvest.count == t->study->sweep.runs)
        journal_close(&t->harvest.journal, true);
    report_warning(&t->harvest);
    if (o->json)
        print_json_line(stdout, json_incref(p->summary));
    else if (!o->quiet)
        report_print(has_stdout ? stdout : stderr, &t->harvest, all, model);
    file_close(&(written_file){.path = "standard output", .stream = stdout}, &p->error);
}

/* Rank 0's part. The rows before a failure are still worth having, and so are the means if only the
 * rows cannot be written. Plain replications keep the rows after a gap only if a journal has them
 * too, or a seed hangs, since nobody can go on from that. */
static void conclude(sitting *t, bool hung)
{
    program *p = t->program;
    harvest *h = &t->harvest;
    const sweep *s = h->sweep;
    double run_seconds = wall_seconds() - t->runs_began;
    bool has_stdout = h->table.file.stream != stdout && t->page.file.stream != stdout;
    means all = {0};
    means every = {0};
    if (harvest_gather(h, 0, s->runs, s->axis_count > 0, &all, &p->error) && all.count < s->runs &&
        p->error.status == HPSK_OK && !p->signal_number)
        failure_set(&p->error, HPSK_FAILED, "the results of %" PRIu64 " run%s were lost",
                    s->runs - h->count, plural(s->runs - h->count));
    describe_layout(t, &all, run_seconds);
    bool succeeded = p->error.status == HPSK_OK;
    if (all.count < h->count && (h->journal.stream || (succeeded && hung)))
        harvest_gather(h, 0, s->runs, true, &every, &(failure){0});
    harvest_write(h, every.count > 0 ? &every : &all, &p->error);
    if (succeeded)
        report(t, &all, has_stdout);
    means_free(&every);
    means_free(&all);
}

static void run_all(sitting *t)
{
    program *p = t->program;
    study *s = t->study;
    for (uint64_t turn = 0; t->waiting && turn < s->sweep.runs; turn++)
        t->waiting[turn] = !t->harvest.records[sweep_run_in_turn(&s->sweep, turn)];
    t->runs_began = t->shown = wall_seconds();
    crew_news news =
        dealer_play(p, &s->crew, &(deck){t->waiting, (run_number)s->sweep.runs, keep_records, t});
    p->signal_number = news.signal_number;
    if (!p->speaks)
        return;
    if (options_show_progress(&p->options))
        show_progress(t, true);
    name_failure(p, s, &news);
    conclude(t, news.hung);
}

static bool open_files(sitting *t)
{
    program *p = t->program;
    const sweep *s = &t->study->sweep;
    if (p->speaks && late_file_open(&t->page, "--explain",
                                    run_files_share_page(s) ? p->options.explain : NULL, &p->error))
        harvest_open(&t->harvest, s, &p->model, &p->error);
    return cluster_agree(p->cluster, &p->error);
}

static bool check_flags(sitting *t)
{
    program *p = t->program;
    const options *o = &p->options;
    const sweep *s = &t->study->sweep;
    char axes[64];
    (void)snprintf(axes, sizeof axes, "--sweep values that hash to %016" PRIx64,
                   identity_of_axes(s));
    if (!options_agree_on(p->cluster, axes, &p->error))
        return false;
    if (o->sweep_csv && o->replications_csv)
        failure_set(&p->error, HPSK_INVALID, "give --sweep-csv or --replications-csv, not both");
    else if (p->speaks && !(t->waiting = calloc(s->runs, sizeof *t->waiting)))
        failure_set(&p->error, HPSK_FAILED, "out of memory");
    else if (task_farm_check(o, cluster_size(p->cluster), &p->error) &&
             run_files_check(s, &p->error))
        files_list(&p->files, o, &p->error);
    return cluster_agree(p->cluster, &p->error);
}

void study_prepare(study *s, program *p, int argc, char **argv)
{
    if (sweep_read(&s->sweep, &p->options, argc, argv, &p->error))
        crew_hire(&s->crew, p, &s->sweep);
}

void study_run(study *s, program *p)
{
    sitting t = {p, s, .began = wall_seconds()};
    if (check_flags(&t)) {
        locale_t host = decimal_point_begin();
        signals_catch(NULL);
        set_terms(p, s);
        if ((s->sweep.axis_count == 0 || check_scenarios(&t)) && open_files(&t))
            run_all(&t);
        late_file_close(&t.page, &p->error);
        harvest_close(&t.harvest);
        cluster_agree(p->cluster, &p->error);
        signals_restore();
        decimal_point_end(host);
    }
    free(t.waiting);
}

void study_free(study *s)
{
    crew_dismiss(&s->crew);
    sweep_free(&s->sweep);
}
