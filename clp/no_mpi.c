/* cluster.h for a build without MPI: there is only ever the NULL cluster. */
#include "clp/cluster.h"

#include <stdlib.h>

static bool refuse(failure *why)
{
    return failure_set(why, HPSK_INVALID,
                       "this build of hpsk has no MPI; rebuild it with -DHPSK_MPI=ON, or pass "
                       "--mpi off to run each process alone");
}

bool launcher_start(const void **communicator, failure *why)
{
    *communicator = NULL;
    return refuse(why);
}

void launcher_stop(const void *communicator)
{
    (void)communicator;
}

void launcher_abort(const void *communicator, int status)
{
    (void)communicator;
    _Exit(status);
}

bool cluster_join(const void *communicator, cluster **joined, failure *why)
{
    *joined = NULL;
    return !communicator || refuse(why);
}

void cluster_leave(cluster *c)
{
    (void)c;
}

unsigned cluster_rank(const cluster *c)
{
    (void)c;
    return 0;
}

unsigned cluster_size(const cluster *c)
{
    (void)c;
    return 1;
}

void cluster_share(cluster *c, const void *bytes, size_t size, share_visitor *visit, void *data)
{
    (void)c;
    visit(0, bytes, size, data);
}

void cluster_broadcast(cluster *c, const void *bytes, size_t size, share_visitor *visit, void *data)
{
    cluster_share(c, bytes, size, visit, data);
}

void cluster_reduce(cluster *c, value_packer *pack, share_visitor *merge, void *data)
{
    (void)c;
    (void)pack;
    (void)merge;
    (void)data;
}

bool cluster_open_transport(cluster *c, hpsk_transport kind, memory_account *account, failure *why)
{
    (void)c;
    (void)kind;
    (void)account;
    return refuse(why);
}

double cluster_time_round(cluster *c)
{
    (void)c;
    return 0;
}

rank_traffic cluster_traffic(const cluster *c)
{
    (void)c;
    return (rank_traffic){0};
}

void cluster_open_gateway(cluster *c, mail *m)
{
    (void)c;
    (void)m;
}

void cluster_close_gateway(mail *m)
{
    (void)m;
}
