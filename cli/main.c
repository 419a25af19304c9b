/* hpsk_main: from a command line to an exit status. */
#include "cli/checkpoints.h"
#include "cli/program.h"
#include "cli/signals.h"
#include "cli/summary.h"
#include "cli/task_farm.h"
#include "process_kernel/decimal_point.h"
#include "process_kernel/setup.h"

#include <stdlib.h>

static bool configure(program *p)
{
    const options *o = &p->options;
    if (!task_farm_check(o, cluster_size(p->cluster), &p->error) ||
        !files_list(&p->files, o, &p->error) || !checkpoints_check_flags(o, &p->error))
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

static void print_summary(program *p)
{
    const options *o = &p->options;
    if (o->json)
        summary_print_json(stdout, p->sim);
    else if (!o->quiet)
        summary_print(files_use_stdout(&p->files) ? stderr : stdout, p->sim, o);
    file_close(&(written_file){.path = "standard output", .stream = stdout}, &p->error);
}

static int complain(const program *p, bool speaks)
{
    static const int exit_codes[] = {
        [HPSK_FAILED] = 1, [HPSK_INVALID] = 2, [HPSK_DIFFERENT] = 3, [HPSK_NOT_SAVED] = 1};
    if (speaks && p->error.status != HPSK_OK)
        (void)fprintf(stderr, "%s: %s%s\n", p->options.program, p->error.text,
                      p->error.is_fault
                          ? "; to stop a debugger there, add --sync sequential --contain-faults off"
                          : "");
    return exit_codes[p->error.status];
}

/* No file is opened for writing until flags, input and model have been found sound on all ranks. */
static void run(program *p)
{
    configure(p);
    if (!cluster_agree(p->cluster, &p->error) || !p->sim)
        return;
    locale_t host = decimal_point_begin();
    signals_catch(p->sim);
    program_simulate(p);
    files_close(&p->files, &p->error);
    if (p->sim->stranded && p->communicator)
        launcher_abort(p->communicator, complain(p, true));
    if (p->speaks && (p->error.status == HPSK_OK || p->error.status == HPSK_NOT_SAVED))
        print_summary(p);
    cluster_agree(p->cluster, &p->error);
    signals_restore();
    decimal_point_end(host);
}

int hpsk_main(const hpsk_model *model, int argc, char **argv)
{
    program p = {.model = *model, .options.program = argc > 0 ? argv[0] : "hpsk"};
    if ((options_want_mpi(argc, argv) && !launcher_start(&p.communicator, &p.error)) ||
        !cluster_join(p.communicator, &p.cluster, &p.error))
        return complain(&p, true);
    p.speaks = cluster_rank(p.cluster) == 0;

    options_read(&p.options, &p.model, argc, argv, p.speaks, &p.error);
    if (cluster_agree(p.cluster, &p.error) && options_agree(&p.options, p.cluster, &p.error) &&
        !p.options.help && !p.options.version)
        run(&p);
    int status = complain(&p, p.speaks);

    if (p.history)
        hpsk_history_close(p.history);
    else
        hpsk_destroy(p.sim);
    free(p.identity);
    free(p.options.model_defaults);
    cluster_leave(p.cluster);
    launcher_stop(p.communicator);
    return status == 0 && p.signal_number != 0 ? 128 + p.signal_number : status;
}
