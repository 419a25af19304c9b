#ifndef HPSK_CLP_MPI_CLUSTER_H
#define HPSK_CLP_MPI_CLUSTER_H

#include "clp/cluster.h"
#include "clp/transport.h"

struct cluster {
    MPI_Comm communicator;
    MPI_Comm tree;
        /* for reductions, whose messages a transport must not receive */ /* our own duplicate */
    unsigned rank, size;
    transport *transport; /* NULL until it is opened */
};

#endif
