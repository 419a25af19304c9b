#include "clp/mpi_cluster.h"

#include <stdlib.h>

#define TIMED_ROUNDS 3
#define ROUNDS_TIMED_TOGETHER 2 /* since a rank that comes late to one finds its answer waiting */

typedef struct {
    MPI_Comm world; /* first, so that a launch's address is a communicator's */
    bool started_here;
} launch;

bool launcher_start(const void **communicator, failure *why)
{
    int running;
    int provided;
    MPI_Initialized(&running);
    launch *l = malloc(sizeof *l);
    if (!l ||
        (!running && MPI_Init_thread(NULL, NULL, MPI_THREAD_FUNNELED, &provided) != MPI_SUCCESS)) {
        free(l);
        return failure_set(why, HPSK_FAILED, "MPI could not start");
    }
    *l = (launch){MPI_COMM_WORLD, !running};
    *communicator = l;
    return true;
}

void launcher_stop(const void *communicator)
{
    const launch *l = communicator;
    if (l && l->started_here)
        MPI_Finalize();
    free((void *)l);
}

void launcher_abort(const void *communicator, int status)
{
    MPI_Abort(*(const MPI_Comm *)communicator, status);
    _Exit(status);
}

static bool may_call_mpi(failure *why)
{
    int started;
    int ended;
    MPI_Initialized(&started);
    MPI_Finalized(&ended);
    if (!started || ended)
        return failure_set(why, HPSK_INVALID, "a communicator was given, but MPI is not running");
    int level;
    int is_main;
    MPI_Query_thread(&level);
    MPI_Is_thread_main(&is_main);
    if (level < MPI_THREAD_FUNNELED)
        return failure_set(why, HPSK_INVALID,
                           "MPI has no thread support; start it with MPI_Init_thread and at least "
                           "MPI_THREAD_FUNNELED");
    if (level == MPI_THREAD_FUNNELED && !is_main)
        return failure_set(why, HPSK_INVALID,
                           "under MPI_THREAD_FUNNELED only the thread that started MPI may run a "
                           "simulation across ranks");
    return true;
}

bool cluster_join(const void *communicator, cluster **joined, failure *why)
{
    *joined = NULL;
    if (!communicator)
        return true;
    if (!may_call_mpi(why))
        return false;
    cluster *c = malloc(sizeof *c);
    if (!c || MPI_Comm_dup(*(const MPI_Comm *)communicator, &c->communicator) != MPI_SUCCESS) {
        free(c);
        return failure_set(why, HPSK_FAILED, "the communicator could not be duplicated");
    }
    /* MPI promises nothing after a failed transfer, so there is no way back but to end the job. */
    MPI_Comm_set_errhandler(c->communicator, MPI_ERRORS_ARE_FATAL);
    MPI_Comm_dup(c->communicator, &c->tree);
    int rank;
    int size;
    MPI_Comm_rank(c->communicator, &rank);
    MPI_Comm_size(c->communicator, &size);
    c->rank = (unsigned)rank;
    c->size = (unsigned)size;
    c->transport = NULL;
    *joined = c;
    return true;
}

bool cluster_open_transport(cluster *c, hpsk_transport kind, memory_account *account, failure *why)
{
    c->transport = kind == HPSK_TRANSPORT_SHARED ? shared_open(c->communicator, account, why)
                                                 : messages_open(c->communicator, account);
    return c->transport;
}

/* A mean would show the opening of connections, or a host that stops a rank. */
double cluster_time_round(cluster *c)
{
    double least = INFINITY;
    for (int i = 0; i < TIMED_ROUNDS; i++) {
        double began = wall_seconds();
        for (int j = 0; j < ROUNDS_TIMED_TOGETHER; j++)
            MPI_Allreduce(MPI_IN_PLACE, &least, 1, MPI_DOUBLE, MPI_MAX, c->communicator);
        least = MIN(least, (wall_seconds() - began) / ROUNDS_TIMED_TOGETHER);
    }
    MPI_Allreduce(MPI_IN_PLACE, &least, 1, MPI_DOUBLE, MPI_MAX, c->communicator);
    return least;
}

rank_traffic cluster_traffic(const cluster *c)
{
    return c && c->transport ? c->transport->traffic : (rank_traffic){0};
}

void cluster_leave(cluster *c)
{
    if (c && c->transport)
        c->transport->close(c->transport);
    if (c) {
        MPI_Comm_free(&c->tree);
        MPI_Comm_free(&c->communicator);
    }
    free(c);
}

unsigned cluster_rank(const cluster *c)
{
    return c ? c->rank : 0;
}

unsigned cluster_size(const cluster *c)
{
    return c ? c->size : 1;
}
