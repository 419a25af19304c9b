#include "settings.h"

#include "checks.h"
#include "cli/launcher.h"

static int32_t seed[4], core_seed[4];
static const char *stats_path, *stats_prefix;
static unsigned unused_count;
static double unused_real;
static unsigned wants_checkpoint;
static unsigned is_task_farm;

#define UNUSED_COUNT(name) TWOPT_UINT(name, unused_count, NULL)

/* An abbreviation takes the first option that fits, so ROSS's names come before ours. */
static const tw_optdef flags[] = {
    TWOPT_GROUP("Simulation"),
    TWOPT_UINT("synch", g_tw_synchronization_protocol,
               "1: never speculate; 2: nor that, but use the lookahead; 3 or 5: speculate; "
               "4: run a little, and reverse it all; 6: check each reverse handler"),
    TWOPT_DOUBLE("end", g_tw_ts_end, "events earlier than this run"),
    TWOPT_DOUBLE("cons-lookahead", g_tw_lookahead, "the least offset under --synch=2"),
    TWOPT_ULONGLONG("max-opt-lookahead", g_tw_max_opt_lookahead, "how far past GVT to speculate"),
    TWOPT_UINT("nkp", nkp_per_pe, "KPs in each rank"),
    TWOPT_UINT("rng-seed1", seed[0], "the first of four seeds; give all or none"),
    TWOPT_UINT("rng-seed2", seed[1], NULL),
    TWOPT_UINT("rng-seed3", seed[2], NULL),
    TWOPT_UINT("rng-seed4", seed[3], NULL),
    TWOPT_UINT("core-rng-seed1", core_seed[0], "the same for the draws of --ross-ties"),
    TWOPT_UINT("core-rng-seed2", core_seed[1], NULL),
    TWOPT_UINT("core-rng-seed3", core_seed[2], NULL),
    TWOPT_UINT("core-rng-seed4", core_seed[3], NULL),
    {TWOPTTYPE_ARGSFILE, "args-file", "a file of further options", NULL},
    {TWOPTTYPE_SHOWHELP, "help", "show this list", NULL},

    TWOPT_GROUP("Accepted and not needed"),
    TWOPT_UINT("batch", g_tw_mblock, NULL),
    TWOPT_UINT("extramem", g_tw_events_per_pe_extra, NULL),
    TWOPT_UINT("gvt-interval", g_tw_gvt_interval, NULL),
    TWOPT_ULONGLONG("clock-rate", g_tw_clock_rate, NULL),
    TWOPT_DOUBLE("report-interval", unused_real, NULL),
    UNUSED_COUNT("read-buffer"),
    UNUSED_COUNT("send-buffer"),
    TWOPT_UINT("buddy-size", g_tw_buddy_alloc, NULL),
    TWOPT_UINT("lz4-knob", g_tw_lz4_knob, NULL),
    TWOPT_UINT("avl-size", g_tw_avl_node_count, NULL),
    UNUSED_COUNT("pe-data"),
    UNUSED_COUNT("kp-data"),
    UNUSED_COUNT("lp-data"),
    UNUSED_COUNT("buffer-size"),
    UNUSED_COUNT("buffer-free"),
    UNUSED_COUNT("sample-count"),

    TWOPT_GROUP("Samples of the model"),
    TWOPT_UINT("model-stats", g_st_model_stats, "1: by GVT; 2: by the clock; 3: by time; 4: all"),
    TWOPT_UINT("num-gvt", g_st_num_gvt, "rounds between samples by GVT"),
    TWOPT_ULONGLONG("rt-interval", g_st_rt_interval, "milliseconds between those by the clock"),
    TWOPT_DOUBLE("vt-interval", g_st_vt_interval, "the time between those by time"),
    TWOPT_DOUBLE("vt-samp-end", g_st_sampling_end, "when those end; 0 for the end of the run"),
    {TWOPTTYPE_HPSK_TEXT, "stats-prefix", "how the files' names begin", &stats_prefix},
    {TWOPTTYPE_HPSK_TEXT, "stats-path", "their folder", &stats_path},
    TWOPT_UINT("disable-output", g_st_disable_out, "1: take samples, but write none"),

    TWOPT_GROUP("Not supported"),
    TWOPT_UINT("engine-stats", g_st_engine_stats, NULL),
    TWOPT_UINT("event-trace", g_st_ev_trace, NULL),
    TWOPT_FLAG("checkpoint", wants_checkpoint, NULL),
    TWOPT_FLAG("restore", wants_checkpoint, NULL),

    TWOPT_GROUP("Only in hpsk"),
    TWOPT_UINT("threads", hpsk_ross.threads, "in each rank, if handlers write no globals"),
    TWOPT_FLAG("state-saving", hpsk_ross.state_saving,
               "undo by copying, if handlers write only their state and message"),
    TWOPT_FLAG("task-farm", is_task_farm, "run even if MPI has not joined the launcher's tasks"),
    TWOPT_FLAG("ross-ties", hpsk_ross.ross_ties, "order events of one time by ROSS's random draws"),
    TWOPT_END()};

static void refuse_unsupported(void)
{
    if (g_st_engine_stats || g_st_ev_trace)
        hpsk_ross_refuse(EXIT_BAD_FLAGS,
                         "%s is not supported: hpsk lacks that part of ROSS's instrumentation",
                         g_st_engine_stats ? "--engine-stats" : "--event-trace");
    if (wants_checkpoint)
        hpsk_ross_refuse(EXIT_BAD_FLAGS,
                         "--checkpoint and --restore are not supported: a ROSS model's state may "
                         "lie in globals and behind pointers, where no checkpoint can find it");
    if (hpsk_ross.threads == 0 || hpsk_ross.threads > HPSK_MAX_THREADS)
        hpsk_ross_refuse(EXIT_BAD_FLAGS, "--threads must be 1 to %d", HPSK_MAX_THREADS);
    if (nkp_per_pe == 0)
        hpsk_ross_refuse(EXIT_BAD_FLAGS, "--nkp must be at least 1");
}

static void refuse_bad_samples(void)
{
    if (g_st_model_stats < NO_STATS || g_st_model_stats > ALL_STATS)
        hpsk_ross_refuse(EXIT_BAD_FLAGS, "--model-stats must be 0 to 4");
    if (g_st_model_stats && g_st_num_gvt < 1)
        hpsk_ross_refuse(EXIT_BAD_FLAGS, "--num-gvt must be at least 1");
    if (g_st_model_stats >= VT_STATS && !(g_st_vt_interval > 0))
        hpsk_ross_refuse(EXIT_BAD_FLAGS, "--vt-interval must be positive");
}

static void copy_path(char *to, size_t room, const char *path, const char *flag)
{
    if (path && (size_t)snprintf(to, room, "%s", path) >= room && g_st_model_stats)
        hpsk_ross_refuse(EXIT_BAD_FLAGS, "%s is past the limit of %zu bytes", flag, room - 1);
}

/* The world is asked, since a model may well give tw_comm_set a communicator of one rank. Scripts
 * that farm ROSS programs out with srun must keep working, so they only get the warning. */
static void refuse_separate_copies(void)
{
    int joined;
    MPI_Comm_size(MPI_COMM_WORLD, &joined);
    launcher by = launcher_find();
    if (by.tasks <= 1 || joined > 1 || is_task_farm)
        return;
    if (strcmp(by.name, "srun") != 0)
        hpsk_ross_refuse(EXIT_BAD_FLAGS, LAUNCHER_REFUSAL, by.name, by.tasks, by.remedy,
                         "--task-farm");
    (void)fprintf(stderr, "hpsk-ross: warning: " LAUNCHER_REFUSAL "\n", by.name, by.tasks,
                  by.remedy, "--task-farm");
}

static void refuse_parallel_check(void)
{
    if (checks_reversing() && !runs_alone())
        hpsk_ross_refuse(EXIT_BAD_FLAGS, "--synch=%u needs one rank and one thread",
                         g_tw_synchronization_protocol);
}

/* Models read the protocol to learn whether they must keep what their reverse handlers need. */
static void settle_protocol(void)
{
    tw_synch *protocol = &g_tw_synchronization_protocol;
    if (*protocol > SEQUENTIAL_ROLLBACK_CHECK)
        hpsk_ross_refuse(EXIT_BAD_FLAGS, "--synch must be 1 to 6");
    refuse_parallel_check();
    if (runs_alone() && !checks_reversing())
        *protocol = SEQUENTIAL;
    else if (*protocol == NO_SYNCH)
        *protocol = OPTIMISTIC;
}

static void settle_seed(int32_t *parts, const char *flag, tw_seed *global)
{
    int given = !!parts[0] + !!parts[1] + !!parts[2] + !!parts[3];
    if (given == 4)
        *global = parts;
    else if (given > 0)
        hpsk_ross_refuse(EXIT_BAD_FLAGS, "give all of --%s1 to --%s4, or none", flag, flag);
}

void hpsk_ross_read_settings(int *argc, char ***argv)
{
    tw_opt_add(flags);
    tw_opt_parse(argc, argv);
    refuse_unsupported();
    refuse_bad_samples();
    refuse_separate_copies();
    settle_protocol();
    settle_seed(seed, "rng-seed", &g_tw_rng_seed);
    if (hpsk_ross.ross_ties)
        settle_seed(core_seed, "core-rng-seed", &g_tw_core_rng_seed);
    else if (core_seed[0] || core_seed[1] || core_seed[2] || core_seed[3])
        g_tw_core_rng_seed = core_seed; /* to be warned of */
    copy_path(g_st_stats_path, sizeof g_st_stats_path, stats_path, "--stats-path");
    copy_path(g_st_stats_out, sizeof g_st_stats_out, stats_prefix, "--stats-prefix");
}

void hpsk_ross_review_settings(void)
{
    refuse_bad_samples();
    refuse_parallel_check();
    if (g_tw_msg_sz > hpsk_ross.message_room)
        hpsk_ross_abort("g_tw_msg_sz was raised after tw_define_lps; give that the whole size");
    if ((g_st_engine_stats || g_st_ev_trace) && tw_ismaster())
        hpsk_ross_warn("%s has no effect: hpsk lacks that part of ROSS's instrumentation",
                       g_st_engine_stats ? "g_st_engine_stats" : "g_st_ev_trace");
}
