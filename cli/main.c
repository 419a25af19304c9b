/* hpsk_main: from a command line to an exit status. */
#include "cli/files.h"
#include "cli/monitor.h"
#include "cli/signals.h"
#include "cli/summary.h"

#include <inttypes.h>
#include <stdlib.h>
#include <unistd.h>

typedef struct {
    hpsk_model model;
    options options;
    const void *communicator;
    cluster *cluster;
    bool speaks; /* rank 0 alone does */
    program_files files;
    double configure_seconds;
    hpsk_simulation *sim;
    failure error;
} program;

/* No file is opened for writing until flags, input and model have been found sound on all ranks. */
static bool prepare(program *p)
{
    options *o = &p->options;
    double began = wall_seconds();
    if (files_list(&p->files, o, &p->error)) {
        const char *fault = p->model.configure ? p->model.configure(&p->model, &o->settings) : NULL;
        if (fault)
            failure_set(&p->error, HPSK_INVALID, "%s", fault);
        else
            model_validate(&p->model, &p->error);
    }
    p->configure_seconds = wall_seconds() - began;
    if (!cluster_agree(p->cluster, &p->error))
        return false;
    if (p->speaks)
        files_open(&p->files, &p->error);
    return cluster_agree(p->cluster, &p->error);
}

static void warn_of_crowding(const program *p)
{
    const machine *m = &p->sim->machine;
    unsigned threads = p->sim->summary.threads;
    if (threads == 1 || threads * m->sharers <= m->cpus)
        return;
    (void)fprintf(stderr, "%s: warning: %u threads share %u CPU%s%s\n", p->options.program,
                  threads * m->sharers, m->cpus, m->cpus == 1 ? "" : "s",
                  p->communicator ? "; if mpirun has bound this rank, pass it --bind-to none or "
                                    "--map-by slot:PE=n"
                                  : "");
}

static hpsk_status run_watched(program *p)
{
    const options *o = &p->options;
    monitor watcher = {.sim = p->sim,
                       .end = o->end,
                       .progress = p->speaks && !o->quiet && (o->progress || isatty(STDERR_FILENO)),
                       .stats = p->files.stats.stream};
    monitor_start(&watcher);
    hpsk_status status = hpsk_run(p->sim, o->end);
    monitor_stop(&watcher);
    return status;
}

static void simulate(program *p)
{
    hpsk_settings settings = p->options.settings;
    settings.communicator = p->communicator;
    settings.output = files_have_output(&p->files) ? files_write : NULL;
    settings.output_data = &p->files;
    bool warns = p->speaks && !p->options.quiet;

    if (warns && p->model.warning)
        (void)fprintf(stderr, "%s: warning: %s\n", p->options.program, p->model.warning);
    if (simulation_start(p->sim, &p->model, &settings) == HPSK_OK) {
        p->sim->summary.setup_seconds += p->configure_seconds;
        if (warns)
            warn_of_crowding(p);
        if (run_watched(p) == HPSK_OK)
            hpsk_finish(p->sim);
    }
    p->error = p->sim->error;
    if (warns && p->sim->summary.delays_absorbed > 0)
        (void)fprintf(stderr,
                      "%s: warning: %" PRIu64 " events sent with a delay too small to change the "
                      "clock; it was ordered as zero\n",
                      p->options.program, p->sim->summary.delays_absorbed);
}

static void report_run(program *p)
{
    const options *o = &p->options;
    if (o->json)
        summary_print_json(stdout, p->sim);
    else if (!o->quiet)
        summary_print(files_use_stdout(&p->files) ? stderr : stdout, p->sim, o);
    file_close(&(written_file){.path = "standard output", .stream = stdout}, &p->error);
}

static void keep_greatest(unsigned rank, const void *bytes, size_t size, void *greatest)
{
    (void)rank;
    (void)size;
    *(int *)greatest = MAX(*(int *)greatest, *(const int *)bytes);
}

static int complain(const program *p, bool speaks)
{
    if (speaks && p->error.status != HPSK_OK)
        (void)fprintf(stderr, "%s: %s\n", p->options.program, p->error.text);
    return (int)p->error.status; /* the statuses are numbered as the exit codes */
}

/* Returns the signal that ended the run, or 0. */
static int run(program *p)
{
    p->sim = simulation_new();
    if (!p->sim)
        failure_set(&p->error, HPSK_FAILED, "out of memory");
    if (!cluster_agree(p->cluster, &p->error) || !p->sim)
        return 0;
    signals_catch(p->sim, p->options.program);
    simulate(p);
    files_close(&p->files, &p->error);
    if (p->sim->stranded && p->communicator)
        launcher_abort(p->communicator, complain(p, true));
    if (p->speaks && p->error.status == HPSK_OK)
        report_run(p);
    cluster_agree(p->cluster, &p->error);
    signals_restore();

    int received = p->sim->summary.end_reason == HPSK_END_INTERRUPTED ? signals_received() : 0;
    int any = 0;
    cluster_share(p->cluster, &received, sizeof received, keep_greatest, &any);
    return any;
}

int hpsk_main(const hpsk_model *model, int argc, char **argv)
{
    program p = {.model = *model, .options.program = argc > 0 ? argv[0] : "hpsk"};
    if ((options_want_mpi(argc, argv) && !launcher_start(&p.communicator, &p.error)) ||
        !cluster_join(p.communicator, &p.cluster, &p.error))
        return complain(&p, true);
    p.speaks = cluster_rank(p.cluster) == 0;

    options_read(&p.options, &p.model, argc, argv, p.speaks, &p.error);
    int signal_number = 0;
    if (cluster_agree(p.cluster, &p.error) && options_agree(&p.options, p.cluster, &p.error) &&
        !p.options.help && !p.options.version && prepare(&p))
        signal_number = run(&p);
    files_close(&p.files, &p.error);
    int status = complain(&p, p.speaks);

    hpsk_destroy(p.sim);
    cluster_leave(p.cluster);
    launcher_stop(p.communicator);
    return status == 0 && signal_number != 0 ? 128 + signal_number : status;
}
