/* hpsk_main: from a command line to an exit status. */
#include "cli/config/config.h"
#include "cli/parameters.h"
#include "cli/program_run.h"
#include "cli/signals.h"
#include "cli/study/study.h"
#include "cli/summary.h"
#include "cli/task_farm.h"
#include "process_kernel/decimal_point.h"

#include <stdlib.h>

static bool is_study(const options *o)
{
    return o->replications || o->sweep;
}

static void print_summary(program *p)
{
    const options *o = &p->options;
    if (o->json)
        print_json_line(stdout, json_incref(p->summary));
    else if (!o->quiet)
        summary_print(files_use_stdout(&p->files) ? stderr : stdout, p->sim, o,
                      json_object_get(p->summary, "explain"));
    file_close(&(written_file){.path = "standard output", .stream = stdout}, &p->error);
}

static int complain(const program *p, bool speaks)
{
    static const int exit_codes[] = {
        [HPSK_FAILED] = 1, [HPSK_INVALID] = 2, [HPSK_DIFFERENT] = 3, [HPSK_NOT_SAVED] = 1};
    const char *advice =
        is_study(&p->options)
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
    else if (p->options.sweep_csv)
        failure_set(&p->error, HPSK_INVALID, "--sweep-csv needs --sweep or --replications");
    else if (task_farm_check(&p->options, cluster_size(p->cluster), &p->error))
        program_configure(p);
    if (!cluster_agree(p->cluster, &p->error) || !p->sim)
        return;
    locale_t host = decimal_point_begin();
    signals_catch(p->sim);
    program_simulate(p);
    if (p->sim->stranded && p->communicator)
        launcher_abort(p->communicator, complain(p, true));
    if (p->speaks && (p->error.status == HPSK_OK || p->error.status == HPSK_NOT_SAVED))
        print_summary(p);
    cluster_agree(p->cluster, &p->error);
    signals_restore();
    decimal_point_end(host);
}

static void obey(program *p, study *runs)
{
    const options *o = &p->options;
    if (o->help && p->speaks)
        flags_print_help(stdout, o->program, p->model.summary, o->groups, OPTION_GROUPS);
    else if (o->version && p->speaks)
        printf("%s (hpsk) %s\n", o->program, HPSK_VERSION);
    if (o->help || o->version)
        return;
    if (is_study(o))
        study_run(runs, p);
    else
        run(p);
}

int hpsk_main(const hpsk_model *model, int argc, char **argv)
{
    program p = {.model = *model};
    study runs = {0};
    configuration file;
    config_expand(&file, model, &argc, &argv);
    options_read(&p.options, &p.model, argc, argv, &p.error);
    if (file.error.status != HPSK_OK)
        p.error = file.error;
    p.what_ran = parameters_json(&p.options, argc, argv);
    if (p.error.status == HPSK_OK && is_study(&p.options))
        study_prepare(&runs, &p, argc, argv);
    bool joined = (!options_want_mpi(argc, argv) || launcher_start(&p.communicator, &p.error)) &&
                  cluster_join(p.communicator, &p.cluster, &p.error);
    p.speaks = cluster_rank(p.cluster) == 0;
    if (joined && cluster_agree(p.cluster, &p.error) &&
        options_agree(&p.options, p.cluster, &p.error))
        obey(&p, &runs);
    study_free(&runs);
    int status = complain(&p, p.speaks);

    if (p.history)
        hpsk_history_close(p.history);
    else
        hpsk_destroy(p.sim);
    trace_destroy(p.trace);
    json_decref(p.summary);
    json_decref(p.what_ran);
    config_free(&file);
    free(p.identity);
    free(p.options.model_defaults);
    cluster_leave(p.cluster);
    if (joined)
        launcher_stop(p.communicator);
    return status == 0 && p.signal_number != 0 ? 128 + p.signal_number : status;
}
