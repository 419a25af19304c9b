#include "cli/options.h"

#include <stdlib.h>
#include <unistd.h>

#define SMALLEST_MEMORY_LIMIT (1 << 20)

const char *sync_name(hpsk_sync sync)
{
    static const char *const names[] = {"sequential", "conservative", "optimistic", "hybrid",
                                        "adaptive"};
    return names[sync - HPSK_SYNC_SEQUENTIAL];
}

static bool has_own_flag(const hpsk_model *model, const char *name)
{
    for (const hpsk_flag *flag = model->flags; flag && flag->name; flag++)
        if (strcmp(flag->name, name) == 0)
            return true;
    return false;
}

/* A model's own flag keeps its meaning. */
static void drop_taken_names(hpsk_flag *table, const hpsk_model *model)
{
    hpsk_flag *kept = table;
    for (const hpsk_flag *flag = table; flag->name; flag++)
        if (!has_own_flag(model, flag->name))
            *kept++ = *flag;
    *kept = (hpsk_flag){0};
}

static void lay_out_flags(options *o, const hpsk_model *model)
{
    hpsk_settings *s = &o->settings;
    const hpsk_flag tables[OPTION_GROUPS - 1][FLAGS_IN_GROUP] = {
        {{"--end", HPSK_FLAG_REAL, &o->end, "T",
          model->end > 0 ? "events earlier than T run" : "events earlier than T run [no end]",
          .given = model->end > 0 ? NULL : &o->end_given},
         {"--warmup", HPSK_FLAG_REAL, &s->warmup, "T", "statistics and series count from T",
          .given = &o->warmup_given},
         {"--seed", HPSK_FLAG_COUNT, &s->seed, "N", "seed of all random streams"},
         {"--threads", HPSK_FLAG_COUNT, &o->threads, "N",
          "thread kernels per rank [the CPUs it may fairly use]", 1, HPSK_MAX_THREADS, &o->derived},
         {"--sync", HPSK_FLAG_CHOICE, &o->sync,
          "sequential|conservative|optimistic|hybrid|adaptive",
          "how LPs keep in step; no mode changes the result"},
         {"--checkpoint", HPSK_FLAG_OUTPUT, &o->checkpoint, "FILE",
          "save at the end, and on SIGUSR1, SIGINT or SIGTERM"},
         {"--checkpoint-every", HPSK_FLAG_REAL, &o->checkpoint_every, "SECONDS",
          "save by the wall clock too", 1e-3, 1e9, &o->derived},
         {"--restore", HPSK_FLAG_INPUT, &s->restore, "FILE",
          "resume from a checkpoint, on any layout"},
         {"--branch", HPSK_FLAG_INPUT, &o->branch, "FILE",
          "the same, but the seed and the model's flags may differ"},
         {"--history", HPSK_FLAG_OUTPUT, &o->history, "FILE",
          "record the run in a SQLite file, or take one up"},
         {"--pace", HPSK_FLAG_REAL, &o->pace, "SPEED",
          "with --history: simulated time for each second of the wall clock", 1e-12, 0,
          &o->derived},
         {"--balance", HPSK_FLAG_CHOICE, &o->balance, "on|off|restless",
          "move LPs between threads; restless is for testing"},
         {"--memory-limit", HPSK_FLAG_BYTES, &s->memory_limit, "SIZE",
          "per rank, as 512M or 2G [from the machine and its cgroup]", SMALLEST_MEMORY_LIMIT,
          .given = &o->derived}},
        {{"--output", HPSK_FLAG_OUTPUT, &o->output, "FILE",
          "the model's output; - is standard output"},
         {"--json", HPSK_FLAG_SWITCH, &o->json, NULL, "one JSON object instead of the summary"},
         {"--stats", HPSK_FLAG_OUTPUT, &o->stats, "FILE", "a CSV time series of the kernel's work"},
         {"--progress", HPSK_FLAG_SWITCH, &o->progress, NULL, "show progress even off a terminal"},
         {"--quiet", HPSK_FLAG_SWITCH, &o->quiet, NULL,
          "no progress, warnings or readable summary"},
         {"--config", HPSK_FLAG_INPUT, &o->config, "FILE",
          "flags as lines of name = value, or a run's JSON; those typed prevail"},
         {"--help", HPSK_FLAG_SWITCH, &o->help, NULL, "show this text"},
         {"--version", HPSK_FLAG_SWITCH, &o->version, NULL, "show the version"}},
        {{"--trace", HPSK_FLAG_OUTPUT, &o->trace, "FILE",
          "every committed event, as CSV; a name ending in .json is for Perfetto"},
         {"--trace-lps", HPSK_FLAG_TEXT, &o->trace_lps, "3,7-9", "only the events of these LPs"},
         {"--trace-from", HPSK_FLAG_REAL, &o->trace_from, "T", "only those from this time on"},
         {"--trace-to", HPSK_FLAG_REAL, &o->trace_to, "T", "only those before this time",
          .given = &o->derived},
         {"--explain", HPSK_FLAG_OUTPUT, &o->explain, "FILE",
          "a page on what the model allows and where the time went"},
         {"--series", HPSK_FLAG_OUTPUT, &o->series, "FILE", "the model's time series, as CSV"},
         {"--series-width", HPSK_FLAG_REAL, &o->series_width, "T",
          "the simulated time in each of their bins [to suit the run]", 1e-300, 0, &o->derived}},
        {{"--replications", HPSK_FLAG_COUNT, &o->replications, "N",
          "N runs, with the seeds from --seed upwards, and their means", 1, MOST_RUNS, &o->derived},
         {"--replications-csv", HPSK_FLAG_OUTPUT, &o->replications_csv, "FILE",
          "a row for each; the names of other files to write need {seed}"},
         {"--sweep", HPSK_FLAG_TEXT, &o->sweep, "NAME=A,B,C",
          "run with each value of a flag, or a range as 0:1:0.25 or 1:64:x2; may be repeated"},
         {"--sweep-csv", HPSK_FLAG_OUTPUT, &o->sweep_csv, "FILE",
          "a row as each run ends; a killed study goes on from them"}},
        {{"--placement-out", HPSK_FLAG_OUTPUT, &o->placement_out, "FILE",
          "measure the LPs' load and traffic in a short run"},
         {"--placement-in", HPSK_FLAG_INPUT, &o->placement_in, "FILE",
          "place the LPs by such a file, on any layout"}},
        {{"--verify", HPSK_FLAG_SWITCH, &s->verify, NULL,
          "compare each event with the sequential reference"},
         {"--check-rollback", HPSK_FLAG_SWITCH, &s->check_rollback, NULL,
          "run, undo and repeat each event, and compare"},
         {"--contain-faults", HPSK_FLAG_CHOICE, &o->containment, "on|off",
          "off lets a handler crash the program, for a debugger"},
         {"--shuffle-ties", HPSK_FLAG_COUNT, &s->shuffle_ties, "SEED",
          "another reproducible order of ties; 0 is the usual one"},
         {"--max-chain-depth", HPSK_FLAG_COUNT, &o->max_chain_depth, "N",
          "zero-delay events in a row before the run fails", 1, INT32_MAX}},
        {{"--judge", HPSK_FLAG_CHOICE, &o->judge, "rule|network",
          "what estimates, when adaptive, whether events survive"},
         {"--eets-trigger", HPSK_FLAG_CHOICE, &o->trigger, "ahead|speculation",
          "when a thread joins a round of global time"},
         {"--transport", HPSK_FLAG_CHOICE, &o->transport, "messages|shared",
          "between ranks: MPI messages, or one-sided variables"},
         {"--forwarding", HPSK_FLAG_CHOICE, &o->forwarding, "optimistic|conservative",
          "whether speculative events may leave a rank"},
         {"--link-horizons", HPSK_FLAG_CHOICE, &o->link_horizons, "on|off",
          "with declared links, wait only for those who can send"},
         {"--placement", HPSK_FLAG_CHOICE, &o->placement, "metis|blocks",
          "of LPs with declared links"},
         {"--mpi", HPSK_FLAG_CHOICE, &o->mpi, "auto|on|off",
          "auto starts MPI only under a launcher"}}};
    static const char *const titles[] = {"Running",  "Reporting",   "Looking inside a run",
                                         "Studies",  "Placing LPs", "Checking a model",
                                         "Protocols"};
    memcpy(o->tables, tables, sizeof tables);
    o->groups[0] = (flag_group){"The model", model->flags};
    for (size_t i = 0; i < COUNT_OF(titles); i++) {
        hpsk_flag *table = o->tables[i];
        bool is_study = table->value == &o->replications;
        if (table->value == &o->end || table->value == &o->placement_out ||
            table->value == &o->trace || table->value == &o->output)
            drop_taken_names(table, model);
        if (is_study && has_own_flag(model, "--replications"))
            table += 2; /* its --replications-csv goes too */
        if (is_study)
            drop_taken_names(table, model);
        if (table->name)
            o->groups[i + 1] = (flag_group){titles[i], table};
    }
}

static bool has_word(int argc, char **argv, const char *word)
{
    for (int i = 1; i < argc; i++)
        if (strcmp(argv[i], word) == 0)
            return true;
    return false;
}

static bool remember_defaults(options *o, const hpsk_model *model)
{
    size_t size;
    FILE *to = open_memstream(&o->model_defaults, &size);
    for (const hpsk_flag *flag = model->flags; to && flag && flag->name; flag++) {
        char value[FLAG_VALUE_SIZE];
        flag_format(flag, value, sizeof value);
        (void)fprintf(to, "%s%c", value, '\0');
    }
    return to && fclose(to) == 0;
}

bool options_read(options *o, hpsk_model *model, int argc, char **argv, failure *why)
{
    const char *slash = argc > 0 ? strrchr(argv[0], '/') : NULL;
    *o = (options){.program = slash      ? slash + 1
                              : argc > 0 ? argv[0]
                                         : "hpsk",
                   .end = model->end > 0 ? model->end : INFINITY,
                   .trace_to = INFINITY,
                   .sync = HPSK_SYNC_ADAPTIVE - HPSK_SYNC_SEQUENTIAL,
                   .max_chain_depth =
                       model->max_chain_depth ? model->max_chain_depth : HPSK_DEFAULT_CHAIN_DEPTH};
    lay_out_flags(o, model);
    o->help = has_word(argc, argv, "--help") || has_word(argc, argv, "-h");
    if (o->help)
        return true;
    if (!remember_defaults(o, model))
        return failure_set(why, HPSK_FAILED, "out of memory");
    if (!flags_parse(o->groups, OPTION_GROUPS, argc, argv, why))
        return false;
    options_settle(o, model);
    return true;
}

void options_settle(options *o, hpsk_model *model)
{
    o->settings.end_flag = o->end;
    o->settings.threads = (unsigned)o->threads;
    o->settings.sync = (hpsk_sync)(o->sync + HPSK_SYNC_SEQUENTIAL);
    o->settings.judge = (hpsk_judge)o->judge;
    o->settings.balance = (hpsk_balance)o->balance;
    o->settings.transport = (hpsk_transport)o->transport;
    o->settings.trigger = (hpsk_trigger)o->trigger;
    o->settings.forwarding = (hpsk_forwarding)o->forwarding;
    o->settings.contain_faults = o->containment == 0;
    o->settings.one_horizon = o->link_horizons != 0;
    o->settings.block_placement = o->placement != 0;
    o->settings.series = o->series || (o->explain && !o->history);
    o->settings.series_width = o->series_width;
    model->max_chain_depth = (uint32_t)o->max_chain_depth;
}

bool options_show_progress(const options *o)
{
    return !o->quiet && (o->progress || isatty(STDERR_FILENO));
}

bool options_want_mpi(int argc, char **argv)
{
    const char *choice = "auto";
    for (int i = 1; i < argc; i++) {
        if (strncmp(argv[i], "--mpi=", 6) == 0)
            choice = argv[i] + 6;
        else if (strcmp(argv[i], "--mpi") == 0 && i + 1 < argc)
            choice = argv[i + 1];
    }
    bool launched = getenv("OMPI_COMM_WORLD_SIZE") || getenv("PMI_RANK") || getenv("PMIX_RANK");
    return strcmp(choice, "on") == 0 || (launched && strcmp(choice, "off") != 0);
}

typedef struct {
    char first[FLAG_VALUE_SIZE];
    failure *why;
} flag_comparison;

static void compare_value(unsigned rank, const void *bytes, size_t size, void *data)
{
    flag_comparison *c = data;
    if (rank == 0)
        memcpy(c->first, bytes, size);
    else if (strcmp(c->first, bytes) != 0 && c->why->status == HPSK_OK)
        failure_set(
            c->why, HPSK_INVALID,
            "rank %u was started with other flags: it has '%.200s' where rank 0 has '%.200s'", rank,
            (const char *)bytes, c->first);
}

bool options_agree_on(cluster *c, const char *text, failure *why)
{
    cluster_share(c, text, strlen(text) + 1, compare_value, &(flag_comparison){.why = why});
    return why->status == HPSK_OK;
}

/* What only shapes one rank's own use of its machine or terminal may differ. */
static bool may_differ(const options *o, const hpsk_flag *flag)
{
    return flag->value == &o->settings.memory_limit || flag->value == &o->quiet ||
           flag->value == &o->progress || flag->value == &o->mpi;
}

bool options_agree(const options *o, cluster *c, failure *why)
{
    for (size_t i = 0; i < OPTION_GROUPS; i++)
        for (const hpsk_flag *flag = o->groups[i].flags; flag && flag->name; flag++) {
            char text[FLAG_VALUE_SIZE];
            size_t length = (size_t)snprintf(text, sizeof text / 2, "%.200s ", flag->name);
            flag_format(flag, text + length, sizeof text - length);
            if (!may_differ(o, flag) && !options_agree_on(c, text, why))
                return false;
        }
    return true;
}
