/* Passes more than 2 GiB between two ranks, in each way that ranks have. To spare time and
 * memory, MPI's transfers are replaced by ones that carry only a byte in every 128 MiB. */
#include "clp/cluster.h"

#include <mpi.h>
#include <stdlib.h>

#define SIZE (((size_t)2 << 30) + 8)
#define MARK_STEP ((size_t)1 << 27)

static unsigned char *marked;

static MPI_Datatype marks_among(int count, MPI_Datatype unit)
{
    MPI_Datatype type;
    MPI_Type_vector(1 + (count - 1) / (int)MARK_STEP, 1, (int)MARK_STEP, unit, &type);
    MPI_Type_commit(&type);
    return type;
}

int MPI_Send(const void *buf, int count, MPI_Datatype datatype, int dest, int tag, MPI_Comm comm)
{
    MPI_Datatype marks = marks_among(count, datatype);
    int code = PMPI_Send(buf, 1, marks, dest, tag, comm);
    MPI_Type_free(&marks);
    return code;
}

int MPI_Recv(void *buf, int count, MPI_Datatype datatype, int source, int tag, MPI_Comm comm,
             MPI_Status *status)
{
    MPI_Datatype marks = marks_among(count, datatype);
    int code = PMPI_Recv(buf, 1, marks, source, tag, comm, status);
    MPI_Type_free(&marks);
    return code;
}

int MPI_Bcast(void *buffer, int count, MPI_Datatype datatype, int root, MPI_Comm comm)
{
    MPI_Datatype marks = marks_among(count, datatype);
    int code = PMPI_Bcast(buffer, 1, marks, root, comm);
    MPI_Type_free(&marks);
    return code;
}

static const void *pack(void *data, size_t *size)
{
    (void)data;
    *size = SIZE;
    return marked;
}

static void count_whole(unsigned rank, const void *bytes, size_t size, void *count)
{
    (void)rank;
    bool whole = size == SIZE;
    for (size_t at = 0; whole && at < SIZE; at += MARK_STEP)
        whole = ((const unsigned char *)bytes)[at] == marked[at];
    *(unsigned *)count += whole;
}

int main(void)
{
    const void *communicator;
    cluster *c;
    failure why;
    if (!launcher_start(&communicator, &why) || !cluster_join(communicator, &c, &why) ||
        !(marked = calloc(SIZE, 1)))
        return EXIT_FAILURE;
    for (size_t at = 0; at < SIZE; at += MARK_STEP)
        marked[at] = (unsigned char)(1 + at / MARK_STEP);
    bool leader = cluster_rank(c) == 0;
    unsigned count = 0;
    cluster_reduce(c, pack, count_whole, &count);
    cluster_broadcast(c, marked, leader ? SIZE : 0, count_whole, &count);
    cluster_share(c, marked, leader ? 0 : SIZE, count_whole, &count);
    free(marked);
    cluster_leave(c);
    launcher_stop(communicator);
    return count == (leader ? 3 : 2) ? EXIT_SUCCESS : EXIT_FAILURE;
}
