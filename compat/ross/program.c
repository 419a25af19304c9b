/* tw_init and tw_end, and MPI. */
#include "run.h"
#include "settings.h"
#include "streams.h"
#include "summary.h"

static bool model_owns_mpi;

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
    if (g_tw_pe)
        hpsk_ross_abort("tw_init may be called only once");
    MPI_Initialized(&running);
    if (!running)
        hpsk_ross_start_mpi(argc, argv);
    MPI_Comm_rank(MPI_COMM_ROSS, &rank);
    MPI_Comm_size(MPI_COMM_ROSS, &ranks);
    hpsk_ross.ranks = (unsigned)ranks;
    pe.id = g_tw_mynode = (tw_peid)rank;
    pe.abort_event = hpsk_ross_keep(sizeof(tw_event), 1);
    g_tw_pe = &pe;

    hpsk_ross_read_settings(argc, argv);
    hpsk_ross_seed_generators(&pe);
    hpsk_ross_open_csv();
}

void tw_end(void)
{
    hpsk_ross_close_csv();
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
