#include "cli/replications/replica.h"

#include "cli/replications/record.h"
#include "cli/signals.h"
#include "process_kernel/containment/containment.h"
#include "process_kernel/decimal_point.h"

#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <sys/stat.h>

#define SEED_MARK "{seed}"

static bool is_for_one_seed(const options *o, const hpsk_flag *flag)
{
    return flag->value == &o->settings.restore ||
           (flag->type == HPSK_FLAG_OUTPUT && flag->value != &o->replications_csv);
}

static bool can_be_read_once(const char *path)
{
    struct stat facts;
    if (stat(path, &facts) != 0)
        return strcmp(path, "-") == 0;
    return S_ISFIFO(facts.st_mode) || S_ISSOCK(facts.st_mode);
}

static bool check_file(const options *o, const hpsk_flag *flag, failure *why)
{
    const char *path = flag_path(flag);
    if (path && is_for_one_seed(o, flag))
        return strstr(path, SEED_MARK) ||
               failure_set(why, HPSK_INVALID,
                           "with --replications each run has its own file, so %s needs " SEED_MARK
                           " in the name, as in run-" SEED_MARK "%s",
                           flag->name,
                           flag->value == &o->output
                               ? "; for a row of results from each run, use --replications-csv FILE"
                               : "");
    return !path || flag->type == HPSK_FLAG_OUTPUT || !can_be_read_once(path) ||
           failure_set(why, HPSK_INVALID,
                       "with --replications each run reads %s anew, so %s cannot be a pipe; save "
                       "it in a file first",
                       flag->name, path);
}

bool replica_check_flags(const options *o, failure *why)
{
    if (o->replications - 1 > UINT64_MAX - o->settings.seed)
        return failure_set(why, HPSK_INVALID,
                           "--replications would go past the greatest seed, %" PRIu64, UINT64_MAX);
    for (size_t i = 0; i < OPTION_GROUPS; i++)
        for (const hpsk_flag *flag = o->groups[i].flags; flag && flag->name; flag++)
            if (!check_file(o, flag, why))
                return false;
    return true;
}

void replica_prepare(program *p, uint64_t memory_limit)
{
    p->speaks = true;
    p->options.settings.threads = 1;
    p->options.settings.memory_limit = memory_limit;
    containment_prepare(&p->options.settings);
}

static bool put_seed_in(const char **path, uint64_t seed)
{
    char *name = NULL;
    size_t size;
    FILE *to = open_memstream(&name, &size);
    if (!to)
        return false;
    const char *rest = *path;
    for (const char *mark; (mark = strstr(rest, SEED_MARK)); rest = mark + strlen(SEED_MARK))
        (void)fprintf(to, "%.*s%" PRIu64, (int)(mark - rest), rest, seed);
    (void)fputs(rest, to);
    bool written = fclose(to) == 0;
    *path = name;
    return written;
}

static bool name_files(const options *o, failure *why)
{
    for (size_t i = 0; i < OPTION_GROUPS; i++)
        for (const hpsk_flag *flag = o->groups[i].flags; flag && flag->name; flag++)
            if (flag_path(flag) && is_for_one_seed(o, flag) &&
                !put_seed_in(flag->value, o->settings.seed))
                return failure_set(why, HPSK_FAILED, "out of memory");
    return true;
}

void replica_run(program *p, uint64_t number, const machine *m, int records)
{
    p->options.settings.seed += number;
    p->keeps_warnings = number > 0;
    if (!name_files(&p->options, &p->error) || !program_configure(p))
        return;
    p->sim->machine = *m;
    decimal_point_begin();
    signals_catch(p->sim);
    program_simulate(p);
    files_close(&p->files, &p->error);
    const char *texts[] = {[RECORD_RESULTS] = hpsk_results(p->sim),
                           [RECORD_MODEL] = p->model.name ? p->model.name : "model",
                           [RECORD_WARNING] = p->warning};
    if (p->error.status == HPSK_OK && p->signal_number == 0 &&
        !record_append(records, number, &p->sim->summary, texts))
        failure_set(&p->error, HPSK_FAILED, "cannot keep its results: %s", strerror(errno));
    if (p->history)
        hpsk_history_close(p->history);
}
