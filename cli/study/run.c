#include "cli/study/run.h"

#include "cli/program_run.h"
#include "cli/signals.h"
#include "cli/study/record.h"
#include "cli/study/run_files.h"
#include "process_kernel/decimal_point.h"

#include <errno.h>

static bool name_files(const sweep *s, uint64_t number, failure *why)
{
    for (size_t i = 0; i < OPTION_GROUPS; i++)
        for (const hpsk_flag *flag = s->options->groups[i].flags; flag && flag->name; flag++)
            if (run_files_own(s, flag) &&
                !(*(const char **)flag->value = run_files_name(s, flag_path(flag), number)))
                return failure_set(why, HPSK_FAILED, "out of memory");
    return true;
}

bool run_configure(program *p, const sweep *s, uint64_t number)
{
    options *o = &p->options;
    uint64_t seed = sweep_seed(s, number);
    bool shares_page = run_files_share_page(s);
    for (size_t i = 0; i < s->axis_count; i++)
        flag_set(s->axes[i].flag, sweep_value(s, i, number), &p->error);
    if (!name_files(s, number, &p->error) || (shares_page && !files_list(&p->files, o, &p->error)))
        return false;
    o->settings.seed = seed;
    o->replications = s->seeds;
    if (shares_page)
        o->explain = NULL;
    if (!s->timed)
        o->threads = 1;
    options_settle(o, &p->model);
    p->speaks = true;
    p->keeps_warnings = number > 0;
    if (s->axis_count > 0)
        (void)snprintf(p->scenario, sizeof p->scenario, "%s: ", sweep_name_run(s, number).text);
    return program_configure(p);
}

void run_simulate(program *p, uint64_t number, const machine *m, int records)
{
    p->sim->machine = *m;
    decimal_point_begin();
    signals_catch(p->sim);
    program_simulate(p);
    const char *texts[] = {[RECORD_RESULTS] = hpsk_results(p->sim),
                           [RECORD_MODEL] = p->model.name ? p->model.name : "model",
                           [RECORD_WARNING] = p->warning,
                           [RECORD_ALARM] = p->alarm};
    if (p->error.status == HPSK_OK && p->signal_number == 0 &&
        !record_append(records, number, &p->sim->summary, texts))
        failure_set(&p->error, HPSK_FAILED, "cannot keep its results: %s", strerror(errno));
    if (p->history)
        hpsk_history_close(p->history);
}
