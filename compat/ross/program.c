/* tw_init and tw_end: MPI, and the flags that every ROSS program has. */
#include "cli/launcher.h"
#include "run.h"

static bool model_owns_mpi;
static int32_t seed[4];
static unsigned unused_count;
static double unused_real;
static unsigned wants_checkpoint;
static unsigned is_task_farm;

#define UNUSED_COUNT(name) TWOPT_UINT(name, unused_count, NULL)

/* An abbreviation takes the first option that fits, so ROSS's names come before ours. */
static const tw_optdef flags[] = {
    TWOPT_GROUP("Simulation"),
    TWOPT_UINT("synch", g_tw_synchronization_protocol,
               "1: never speculate; 2: nor that, but use the lookahead; 3 or 5: speculate"),
    TWOPT_DOUBLE("end", g_tw_ts_end, "events earlier than this run"),
    TWOPT_DOUBLE("cons-lookahead", g_tw_lookahead, "the least offset under --synch=2"),
    TWOPT_UINT("nkp", nkp_per_pe, "KPs in each rank"),
    TWOPT_UINT("rng-seed1", seed[0], "the first of four seeds; give all or none"),
    TWOPT_UINT("rng-seed2", seed[1], NULL),
    TWOPT_UINT("rng-seed3", seed[2], NULL),
    TWOPT_UINT("rng-seed4", seed[3], NULL),
    {TWOPTTYPE_ARGSFILE, "args-file", "a file of further options", NULL},
    {TWOPTTYPE_SHOWHELP, "help", "show this list", NULL},

    TWOPT_GROUP("Accepted and not needed"),
    TWOPT_UINT("batch", g_tw_mblock, NULL),
    TWOPT_UINT("extramem", g_tw_events_per_pe_extra, NULL),
    TWOPT_UINT("gvt-interval", g_tw_gvt_interval, NULL),
    TWOPT_ULONGLONG("max-opt-lookahead", g_tw_max_opt_lookahead, NULL),
    TWOPT_ULONGLONG("clock-rate", g_tw_clock_rate, NULL),
    TWOPT_DOUBLE("report-interval", unused_real, NULL),
    UNUSED_COUNT("read-buffer"),
    UNUSED_COUNT("send-buffer"),
    UNUSED_COUNT("buddy-size"),
    UNUSED_COUNT("lz4-knob"),
    UNUSED_COUNT("avl-size"),
    UNUSED_COUNT("core-rng-seed1"),
    UNUSED_COUNT("core-rng-seed2"),
    UNUSED_COUNT("core-rng-seed3"),
    UNUSED_COUNT("core-rng-seed4"),
    UNUSED_COUNT("num-gvt"),
    UNUSED_COUNT("rt-interval"),
    TWOPT_DOUBLE("vt-interval", unused_real, NULL),
    TWOPT_DOUBLE("vt-samp-end", unused_real, NULL),
    UNUSED_COUNT("pe-data"),
    UNUSED_COUNT("kp-data"),
    UNUSED_COUNT("lp-data"),
    {TWOPTTYPE_CHAR, "stats-prefix", NULL, NULL},
    {TWOPTTYPE_CHAR, "stats-path", NULL, NULL},
    UNUSED_COUNT("buffer-size"),
    UNUSED_COUNT("buffer-free"),
    UNUSED_COUNT("disable-output"),
    UNUSED_COUNT("sample-count"),

    TWOPT_GROUP("Not supported"),
    TWOPT_UINT("engine-stats", g_st_engine_stats, NULL),
    TWOPT_UINT("model-stats", g_st_model_stats, NULL),
    TWOPT_UINT("event-trace", g_st_ev_trace, NULL),
    TWOPT_FLAG("checkpoint", wants_checkpoint, NULL),
    TWOPT_FLAG("restore", wants_checkpoint, NULL),

    TWOPT_GROUP("Only in hpsk"),
    TWOPT_UINT("threads", hpsk_ross.threads, "in each rank, if handlers write no globals"),
    TWOPT_FLAG("state-saving", hpsk_ross.state_saving,
               "undo by copying, if handlers write only their state and message"),
    TWOPT_FLAG("task-farm", is_task_farm, "run even if MPI has not joined the launcher's tasks"),
    TWOPT_END()};

static void refuse_unsupported(void)
{
    const char *instrument = g_st_engine_stats  ? "--engine-stats"
                             : g_st_model_stats ? "--model-stats"
                             : g_st_ev_trace    ? "--event-trace"
                                                : NULL;
    if (instrument)
        hpsk_ross_refuse(EXIT_BAD_FLAGS, "%s is not supported: hpsk lacks ROSS's instrumentation",
                         instrument);
    if (wants_checkpoint)
        hpsk_ross_refuse(EXIT_BAD_FLAGS,
                         "--checkpoint and --restore are not supported: a ROSS model's state may "
                         "lie in globals and behind pointers, where no checkpoint can find it");
    if (hpsk_ross.threads == 0 || hpsk_ross.threads > HPSK_MAX_THREADS)
        hpsk_ross_refuse(EXIT_BAD_FLAGS, "--threads must be 1 to %d", HPSK_MAX_THREADS);
    if (nkp_per_pe == 0)
        hpsk_ross_refuse(EXIT_BAD_FLAGS, "--nkp must be at least 1");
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

/* Models read the protocol to learn whether they must keep what their reverse handlers need. */
static void settle_protocol(void)
{
    tw_synch *protocol = &g_tw_synchronization_protocol;
    if (*protocol == OPTIMISTIC_DEBUG || *protocol > OPTIMISTIC_REALTIME)
        hpsk_ross_refuse(EXIT_BAD_FLAGS, "--synch=%u is not supported; use 1, 2, 3 or 5",
                         *protocol);
    if (hpsk_ross.ranks == 1 && hpsk_ross.threads == 1)
        *protocol = SEQUENTIAL;
    else if (*protocol == NO_SYNCH)
        *protocol = OPTIMISTIC;
}

static void settle_seed(void)
{
    int given = !!seed[0] + !!seed[1] + !!seed[2] + !!seed[3];
    if (given == 4)
        g_tw_rng_seed = seed;
    else if (given > 0)
        hpsk_ross_refuse(EXIT_BAD_FLAGS, "give all of --rng-seed1 to --rng-seed4, or none");
}

void tw_comm_set(MPI_Comm communicator)
{
    MPI_COMM_ROSS = communicator;
    model_owns_mpi = true;
}

int hpsk_ross_start_mpi(int *argc, char ***argv)
{
    int level;
    return MPI_Init_thread(argc, argv, MPI_THREAD_FUNNELED, &level);
}

void tw_init(int *argc, char ***argv)
{
    static tw_pe pe;
    int running, rank, ranks;
    MPI_Initialized(&running);
    if (!running)
        hpsk_ross_start_mpi(argc, argv);
    MPI_Comm_rank(MPI_COMM_ROSS, &rank);
    MPI_Comm_size(MPI_COMM_ROSS, &ranks);
    hpsk_ross.ranks = (unsigned)ranks;
    pe.id = g_tw_mynode = (tw_peid)rank;
    pe.abort_event = hpsk_ross_keep(sizeof(tw_event), 1);
    g_tw_pe = &pe;

    tw_opt_add(flags);
    tw_opt_parse(argc, argv);
    refuse_unsupported();
    refuse_separate_copies();
    settle_protocol();
    settle_seed();
}

void tw_end(void)
{
    hpsk_ross_release_run();
    if (!model_owns_mpi)
        MPI_Finalize();
}

unsigned int tw_nnodes(void)
{
    return hpsk_ross.ranks;
}

int tw_ismaster(void)
{
    return g_tw_mynode == g_tw_masternode;
}

void tw_net_barrier(void)
{
    MPI_Barrier(MPI_COMM_ROSS);
}
