#include "clp/mpi_cluster.h"

#include <limits.h>
#include <stdlib.h>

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

void cluster_leave(cluster *c)
{
    if (c && c->transport)
        c->transport->close(c->transport);
    if (c)
        MPI_Comm_free(&c->communicator);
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

static void *allocate_or_abort(const cluster *c, size_t size)
{
    void *block = size <= INT_MAX ? malloc(size + 1) : NULL;
    if (!block)
        launcher_abort(&c->communicator, HPSK_FAILED);
    return block;
}

/* Ranks may wait here for a long time, as for rank 0's sequential run, so they do not spin. */
static void await_all(const cluster *c, int size, int *sizes)
{
    MPI_Request request;
    MPI_Iallgather(&size, 1, MPI_INT, sizes, 1, MPI_INT, c->communicator, &request);
    double began = wall_seconds();
    for (int done = 0; !done;) {
        MPI_Test(&request, &done, MPI_STATUS_IGNORE);
        if (!done && wall_seconds() - began > 1e-3)
            nanosleep(&(struct timespec){.tv_nsec = 100000}, NULL);
    }
}

void cluster_share(cluster *c, const void *bytes, size_t size, share_visitor *visit, void *data)
{
    if (!c) {
        visit(0, bytes, size, data);
        return;
    }
    int *sizes = allocate_or_abort(c, size <= INT_MAX ? sizeof *sizes * 2 * c->size : SIZE_MAX);
    int *offsets = sizes + c->size;
    await_all(c, (int)size, sizes);
    size_t total = 0;
    for (unsigned rank = 0; rank < c->size; rank++) {
        offsets[rank] = (int)total;
        total += round_up((size_t)sizes[rank], 8);
    }
    char *all = allocate_or_abort(c, total);
    if (total > 0)
        MPI_Allgatherv(size > 0 ? bytes : "", (int)size, MPI_BYTE, all, sizes, offsets, MPI_BYTE,
                       c->communicator);
    for (unsigned rank = 0; rank < c->size; rank++)
        visit(rank, all + offsets[rank], (size_t)sizes[rank], data);
    free(all);
    free(sizes);
}
