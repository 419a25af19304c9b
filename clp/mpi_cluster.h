#ifndef HPSK_CLP_MPI_CLUSTER_H
#define HPSK_CLP_MPI_CLUSTER_H

#include "clp/cluster.h"

#include <mpi.h>

struct cluster {
    MPI_Comm communicator; /* our own duplicate */
    unsigned rank, size;
};

#endif
