#include "cli/program_run.h"

#include "cli/branch.h"
#include "cli/checkpoints.h"
#include "cli/explain.h"
#include "cli/monitor.h"
#include "cli/page/page.h"
#include "cli/placement.h"
#include "cli/series_file.h"
#include "cli/signals.h"
#include "cli/summary.h"
#include "cli/warnings.h"
#include "cli/what_if.h"
#include "history/past.h"
#include "process_kernel/setup.h"

/* What a model builds from the seed, such as a random network, must stay as it was at time 0. */
static bool configure_model(program *p, const checkpoint_reader *saved)
{
    hpsk_settings settings = branch_settings(&p->options);
    if (saved->path)
        settings.seed = saved->ancestry.first_seed;
    double began = wall_seconds();
    const char *fault = p->model.configure ? p->model.configure(&p->model, &settings) : NULL;
    p->configure_seconds = wall_seconds() - began;
    return fault ? failure_set(&p->error, HPSK_INVALID, "%s", fault)
                 : model_validate(&p->model, &p->error);
}

bool program_configure(program *p)
{
    options *o = &p->options;
    if (!files_list(&p->files, o, &p->error) || !checkpoints_check_flags(o, &p->error) ||
        !series_check_flags(o, &p->error))
        return false;
    if ((o->checkpoint || o->settings.restore || o->branch || o->history) &&
        !(p->identity = checkpoints_identity(o)))
        return failure_set(&p->error, HPSK_FAILED, "out of memory");
    checkpoint_reader saved = {0};
    bool configured = branch_open(&saved, o, p->identity, &p->error) &&
                      configure_model(p, &saved) &&
                      branch_check_model(&saved, o, &p->model, p->identity, &p->error);
    checkpoint_close(&saved);
    if (!configured)
        return false;
    p->sim = simulation_new();
    if (!p->sim)
        return failure_set(&p->error, HPSK_FAILED, "out of memory");
    return trace_prepare(&p->trace, o, &p->model, p->sim, &p->error);
}

/* Whether the library's call went well. If not, its error becomes the program's. */
static bool succeeded(program *p, hpsk_status status)
{
    if (status != HPSK_OK)
        p->error = p->sim->error;
    return status == HPSK_OK;
}

/* A checkpoint says how long each output file was, so the files must reach the disk first. */
static bool save(program *p)
{
    if (p->saving)
        atomic_store(p->saving, true);
    if (p->speaks)
        files_mark(&p->files, p->sim->note, &p->error);
    bool saved = cluster_agree(p->cluster, &p->error) &&
                 succeeded(p, hpsk_save(p->sim, p->options.checkpoint));
    if (p->saving)
        atomic_store(p->saving, false);
    return saved;
}

static void keep_greatest(unsigned rank, const void *bytes, size_t size, void *greatest)
{
    (void)rank;
    (void)size;
    *(int *)greatest = MAX(*(int *)greatest, *(const int *)bytes);
}

/* Whether the run was interrupted only to be saved. */
static bool goes_on(program *p)
{
    if (p->sim->summary.end_reason != HPSK_END_INTERRUPTED)
        return false;
    int received = signals_received();
    cluster_share(p->cluster, &received, sizeof received, keep_greatest, &p->signal_number);
    return p->signal_number == 0;
}

static bool run_and_save(program *p, monitor *watcher)
{
    const options *o = &p->options;
    /* A run that its model stopped is over, even if it is restored. */
    bool running = p->sim->summary.end_reason != HPSK_END_STOPPED;
    while (running) {
        if (watcher)
            monitor_schedule_interrupt(watcher, o->checkpoint_every);
        if (!succeeded(p, hpsk_run(p->sim, o->end)))
            return false;
        running = goes_on(p);
        if (!running || !o->checkpoint || save(p))
            continue;
        if (p->error.status != HPSK_NOT_SAVED)
            return false;
        program_warn(p, "%s; the run goes on", p->error.text);
        p->error = (failure){0};
    }
    return !o->checkpoint || save(p) || p->error.status == HPSK_NOT_SAVED;
}

static bool open_files(program *p, const uint64_t *marks)
{
    if (p->speaks && p->error.status == HPSK_OK)
        files_open(&p->files, marks, &p->error);
    if (p->files.starts_late && p->error.status == HPSK_OK)
        program_warn(p, "an output file lacks what came before the checkpoint");
    return cluster_agree(p->cluster, &p->error);
}

static bool start_afresh(program *p, const hpsk_settings *settings)
{
    bool started =
        open_files(p, NULL) && succeeded(p, simulation_start(p->sim, &p->model, settings));
    for (size_t i = 0; started && i < p->model.edit_count; i++)
        started = succeeded(p, hpsk_inject(p->sim, &p->model.edits[i]));
    return started;
}

static bool restore(program *p, const hpsk_settings *settings)
{
    if (!succeeded(p, simulation_start(p->sim, &p->model, settings)))
        return false;
    /* The width may be the saved run's. */
    if (branch_check_end(&p->options, p->sim->clock.time, &p->error) && isfinite(p->options.end))
        grid_reaches(p->sim->world.settings.series_width,
                     p->options.end - p->sim->world.settings.warmup, HPSK_INVALID, &p->error);
    p->files.branches = settings->branch;
    p->files.diverges = p->sim->diverges;
    return open_files(p, p->sim->note);
}

static bool take_up_history(program *p, const hpsk_settings *settings)
{
    const options *o = &p->options;
    if (!succeeded(p, past_open(&p->history, p->sim, &p->model, settings, o->history)))
        return false;
    if (o->end < hpsk_history_end(p->history))
        failure_set(&p->error, HPSK_INVALID, "--end is before the end of %s, which is %.17g",
                    o->history, hpsk_history_end(p->history));
    return open_files(p, NULL);
}

static bool begin(program *p)
{
    hpsk_settings settings = branch_settings(&p->options);
    settings.communicator = p->communicator;
    settings.identity = p->identity;
    settings.output = files_have_output(&p->files) ? files_write : NULL;
    settings.output_data = &p->files;
    return p->options.history ? take_up_history(p, &settings)
           : settings.restore ? restore(p, &settings)
                              : start_afresh(p, &settings);
}

/* If only the last save failed, the results are still worth having. */
static void run_to_the_end(program *p, monitor *watcher)
{
    if (!p->history) {
        if (run_and_save(p, watcher))
            succeeded(p, hpsk_finish(p->sim));
        return;
    }
    do {
        if (!succeeded(p, what_if_run(p->history, &p->model, &p->options)))
            return;
    } while (goes_on(p));
    succeeded(p, hpsk_history_finish(p->history));
}

/* The monitor is large, and a run without one should not touch that much stack. */
static NEVER_INLINE void run_watched(program *p)
{
    const options *o = &p->options;
    monitor watcher = {.sim = p->sim,
                       .end = o->end,
                       .progress = p->speaks && !o->replications && options_show_progress(o),
                       .stats = p->files.all[FILE_STATS].stream,
                       .interrupts = p->speaks && o->checkpoint_every > 0,
                       .program = o->program,
                       .names_slow = !p->speaks && !o->quiet && o->progress};
    if (monitor_start(&watcher)) {
        run_to_the_end(p, &watcher);
    } else {
        failure_set(&p->error, HPSK_FAILED, "cannot start a thread");
        p->sim->stranded = true;
    }
    monitor_stop(&watcher);
}

static void write_series(program *p)
{
    series_file_write(&p->files.all[FILE_SERIES], p->sim);
    const char *warning = series_warning(&p->options, p->sim);
    if (warning)
        program_warn(p, "%s", warning);
}

static void summarise(program *p)
{
    const options *o = &p->options;
    written_file *page = &p->files.all[FILE_EXPLAIN];
    write_series(p);
    if (p->model.review && p->speaks)
        program_warn_by_review(p);
    if (p->speaks && (o->explain || (o->json && !o->replications)))
        p->summary = summary_of_run(p->sim);
    json_object_update(p->summary, p->what_ran);
    if (o->explain)
        explain_run(p->sim, p->summary);
    if (page->stream)
        page_write(page, p->summary);
}

static void simulate(program *p)
{
    const options *o = &p->options;
    program_warn_of_unlike_libm(p);
    p->sim->world.explaining = o->explain != NULL;
    profile placement = {0};
    bool begun =
        placement_prepare(o, p->model.lps, p->cluster, &placement, p->sim, &p->error) && begin(p);
    p->sim->placed_by = NULL;
    profile_destroy(&placement);
    if (!begun)
        return;
    if (p->speaks)
        trace_begin(p->trace, &p->files.all[FILE_TRACE], p->sim);
    if (p->model.warning)
        program_warn(p, "%s", p->model.warning);
    program_warn_of_long_warmup(p, o->end);
    program_warn_of_crowding(p, &p->sim->machine, p->sim->summary.threads);
    p->sim->summary.setup_seconds += p->configure_seconds;
    if (o->replications && !o->stats && o->checkpoint_every == 0)
        run_to_the_end(p, NULL);
    else
        run_watched(p);
    if (o->placement_out && p->sim->life == LIFE_FINISHED)
        placement_save(o, p->sim, &p->error);
    if (p->sim->life == LIFE_FINISHED)
        summarise(p);
    if (p->sim->life == LIFE_FINISHED && o->settings.warmup < o->end)
        program_warn_of_long_warmup(p, p->sim->summary.time);
    if (p->sim->life == LIFE_FINISHED && o->branch)
        program_warn_of_idle_branch(p);
    program_warn_of_coarse_clock(p);
    program_warn_of_bad_draws(p);
}

void program_simulate(program *p)
{
    simulate(p);
    trace_end(p->trace);
    files_close(&p->files, &p->error);
}
