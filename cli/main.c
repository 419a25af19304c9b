/* hpsk_main: from a command line to an exit status. */
#include "cli/program.h"
#include "cli/replications/replications.h"
#include "cli/signals.h"
#include "cli/summary.h"
#include "cli/task_farm.h"
#include "process_kernel/decimal_point.h"

#include <stdlib.h>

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
    const char *advice =
        p->options.replications
            ? "; to stop a debugger there, run that --seed alone with --sync "
              "sequential --contain-faults off"
            : "; to stop a debugger there, add --sync sequential --contain-faults off";
    if (speaks && p->error.status != HPSK_OK)
        (void)fprintf(stderr, "%s: %s%s\n", p->options.program, p->error.text,
                      p->error.is_fault ? advice : "");
    return exit_codes[p->error.status];
}

/* No file is opened for writing until flags, input and model have been found sound on all ranks. */
static void run(program *p)
{
    if (p->options.replications_csv)
        failure_set(&p->error, HPSK_INVALID, "--replications-csv needs --replications N");
    else if (task_farm_check(&p->options, cluster_size(p->cluster), &p->error))
        program_configure(p);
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
    crew workers = {0};
    if ((options_want_replications(model, argc, argv) && !crew_hire(&workers, &p, argc, argv)) ||
        (options_want_mpi(argc, argv) && !launcher_start(&p.communicator, &p.error)) ||
        !cluster_join(p.communicator, &p.cluster, &p.error)) {
        crew_dismiss(&workers);
        return complain(&p, true);
    }
    p.speaks = cluster_rank(p.cluster) == 0;

    options_read(&p.options, &p.model, argc, argv, p.speaks, &p.error);
    if (cluster_agree(p.cluster, &p.error) && options_agree(&p.options, p.cluster, &p.error) &&
        !p.options.help && !p.options.version) {
        if (p.options.replications)
            replications_run(&p, &workers);
        else
            run(&p);
    }
    crew_dismiss(&workers);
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
