#include "cli/program.h"

#include "cli/checkpoints.h"
#include "cli/libm_probe.h"
#include "cli/monitor.h"
#include "cli/signals.h"
#include "cli/what_if.h"
#include "history/past.h"
#include "process_kernel/setup.h"

#include <inttypes.h>
#include <stdarg.h>

bool program_configure(program *p)
{
    const options *o = &p->options;
    if (!files_list(&p->files, o, &p->error) || !checkpoints_check_flags(o, &p->error))
        return false;
    if ((o->checkpoint || o->settings.restore || o->history) &&
        !(p->identity = checkpoints_identity(o)))
        return failure_set(&p->error, HPSK_FAILED, "out of memory");
    double began = wall_seconds();
    const char *fault = p->model.configure ? p->model.configure(&p->model, &o->settings) : NULL;
    p->configure_seconds = wall_seconds() - began;
    if (fault)
        return failure_set(&p->error, HPSK_INVALID, "%s", fault);
    p->sim = simulation_new();
    return p->sim ? model_validate(&p->model, &p->error)
                  : failure_set(&p->error, HPSK_FAILED, "out of memory");
}

static void warn(program *p, const char *format, ...) HPSK_FORMAT(2, 3);

static void warn(program *p, const char *format, ...)
{
    if (!p->speaks || p->options.quiet)
        return;
    char text[sizeof p->warning];
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    if (!p->warning[0])
        memcpy(p->warning, text, sizeof text);
    if (!p->keeps_warnings)
        (void)fprintf(stderr, "%s: warning: %s\n", p->options.program, text);
}

void program_warn_of_crowding(program *p, const machine *m, unsigned threads)
{
    if (threads > 1 && threads * m->sharers > m->cpus)
        warn(p, "%u threads share %u CPU%s%s", threads * m->sharers, m->cpus,
             m->cpus == 1 ? "" : "s",
             p->communicator
                 ? "; if mpirun has bound this rank, pass it --bind-to none or --map-by slot:PE=n"
                 : "");
}

void program_warn_of_unlike_libm(program *p)
{
    if (cluster_size(p->cluster) == 1)
        return;
    libm_difference found = libm_probe(p->cluster);
    if (found.function)
        warn(p,
             "the C library's %s gives other bits on rank %u than on rank 0, so a model that calls "
             "libm may give an answer that depends on the layout; use nodes with the same kind of "
             "processor and the same C library",
             found.function, found.rank);
}

/* Any clock distorts the rare delay that is drawn very small. */
static void warn_of_coarse_clock(program *p)
{
    const hpsk_summary *s = &p->sim->summary;
    const event_counts *counts = &p->sim->totals;
    if (s->delays_absorbed == 0 && counts->coarse <= s->events_processed / 100)
        return;
    char absorbed[160] = "";
    if (s->delays_absorbed > 0)
        (void)snprintf(absorbed, sizeof absorbed,
                       "; in %" PRIu64
                       " events a delay was too small to change the clock, and was ordered as zero",
                       s->delays_absorbed);
    warn(p,
         "the clock is too coarse for some of the model's delays: at time %g it moves in steps of "
         "%g%s; if time counts from a distant date, count it from the start of the run",
         counts->latest_time, clock_step(counts->latest_time), absorbed);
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
    if (p->speaks)
        files_mark(&p->files, p->sim->note, &p->error);
    return cluster_agree(p->cluster, &p->error) &&
           succeeded(p, hpsk_save(p->sim, p->options.checkpoint));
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
        warn(p, "%s; the run goes on", p->error.text);
        p->error = (failure){0};
    }
    return !o->checkpoint || save(p) || p->error.status == HPSK_NOT_SAVED;
}

static bool open_files(program *p, const uint64_t *marks)
{
    if (p->speaks && p->error.status == HPSK_OK)
        files_open(&p->files, marks, &p->error);
    if (p->files.starts_late)
        warn(p, "an output file lacks what came before the checkpoint");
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
    if (p->options.end < p->sim->clock.time)
        failure_set(&p->error, HPSK_INVALID, "--end is before the time of %s, which is %.17g",
                    settings->restore, p->sim->clock.time);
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
    hpsk_settings settings = p->options.settings;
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
                       .stats = p->files.stats.stream,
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

void program_simulate(program *p)
{
    const options *o = &p->options;
    program_warn_of_unlike_libm(p);
    if (!begin(p))
        return;
    if (p->model.warning)
        warn(p, "%s", p->model.warning);
    program_warn_of_crowding(p, &p->sim->machine, p->sim->summary.threads);
    p->sim->summary.setup_seconds += p->configure_seconds;
    if (o->replications && !o->stats && o->checkpoint_every == 0)
        run_to_the_end(p, NULL);
    else
        run_watched(p);
    warn_of_coarse_clock(p);
}
