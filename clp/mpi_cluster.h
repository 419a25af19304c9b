#ifndef HPSK_CLP_MPI_CLUSTER_H
#define HPSK_CLP_MPI_CLUSTER_H

#include "clp/cluster.h"
#include "clp/transport.h"

struct cluster {
    MPI_Comm communicator; /* our own duplicate */
    MPI_Comm tree;         /* another, whose messages no transport can receive */
    unsigned rank, size;
    transport *transport; /* NULL until it is opened */
};

#endif
