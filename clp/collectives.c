/* What all ranks do together between runs. MPI counts in `int`, so long transfers go in pieces. */
#include "clp/mpi_cluster.h"

#include <stdio.h>
#include <stdlib.h>

#define LONGEST_PIECE ((size_t)1 << 30)

/* The other ranks are in the middle of a transfer, and cannot be told. */
static void *allocate_or_abort(const cluster *c, size_t size)
{
    void *block = malloc(MAX(size, 1));
    if (!block) {
        (void)fprintf(stderr, "hpsk: rank %u has no memory for %zu bytes from other ranks\n",
                      c->rank, size);
        launcher_abort(&c->communicator, HPSK_FAILED);
    }
    return block;
}

/* Ranks may wait for a long time, as for rank 0's sequential run, so they do not spin. The request
 * is left for MPI_Wait. */
static void doze_until_done(MPI_Request request)
{
    double began = wall_seconds();
    for (int done = 0; !done;) {
        MPI_Request_get_status(request, &done, MPI_STATUS_IGNORE);
        if (!done && wall_seconds() - began > 1e-3)
            nanosleep(&(struct timespec){.tv_nsec = 100000}, NULL);
    }
}

static int piece_at(size_t at, size_t size)
{
    return (int)MIN(size - at, LONGEST_PIECE);
}

/* Only the wait for a size may be long. The bytes follow at once, and dozing would hold them up. */
static void spread(const cluster *c, unsigned root, const void *bytes, size_t size,
                   share_visitor *visit, void *data)
{
    MPI_Request request;
    MPI_Ibcast(&size, 1, MPI_UINT64_T, (int)root, c->tree, &request);
    doze_until_done(request);
    MPI_Wait(&request, MPI_STATUS_IGNORE);
    char *copy = c->rank == root ? NULL : allocate_or_abort(c, size);
    char *all = copy ? copy : (char *)bytes;
    for (size_t at = 0; at < size; at += LONGEST_PIECE)
        MPI_Bcast(all + at, piece_at(at, size), MPI_BYTE, (int)root, c->tree);
    visit(root, all, size, data);
    free(copy);
}

void cluster_broadcast(cluster *c, const void *bytes, size_t size, share_visitor *visit, void *data)
{
    if (c)
        spread(c, 0, bytes, size, visit, data);
    else
        visit(0, bytes, size, data);
}

static void send_to(const cluster *c, unsigned to, const char *bytes, size_t size)
{
    MPI_Request request;
    MPI_Issend(&size, 1, MPI_UINT64_T, (int)to, 0, c->tree, &request);
    doze_until_done(request);
    MPI_Wait(&request, MPI_STATUS_IGNORE);
    for (size_t at = 0; at < size; at += LONGEST_PIECE)
        MPI_Send(bytes + at, piece_at(at, size), MPI_BYTE, (int)to, 0, c->tree);
}

static void merge_from(const cluster *c, unsigned from, share_visitor *merge, void *data)
{
    size_t size = 0;
    MPI_Request request;
    MPI_Irecv(&size, 1, MPI_UINT64_T, (int)from, 0, c->tree, &request);
    doze_until_done(request);
    MPI_Wait(&request, MPI_STATUS_IGNORE);
    char *bytes = allocate_or_abort(c, size);
    for (size_t at = 0; at < size; at += LONGEST_PIECE)
        MPI_Recv(bytes + at, piece_at(at, size), MPI_BYTE, (int)from, 0, c->tree,
                 MPI_STATUS_IGNORE);
    merge(from, bytes, size, data);
    free(bytes);
}

/* A binomial tree: a rank's parent has its number less the lowest bit. */
void cluster_reduce(cluster *c, value_packer *pack, share_visitor *merge, void *data)
{
    if (!c)
        return;
    for (unsigned step = 1; !(c->rank & step) && step < c->size - c->rank; step *= 2)
        merge_from(c, c->rank + step, merge, data);
    if (c->rank == 0)
        return;
    size_t size = 0;
    const char *bytes = pack(data, &size);
    send_to(c, c->rank & (c->rank - 1), bytes, size);
}

/* `total` is the sum of the padded sizes, and fits one piece. */
static void share_at_once(const cluster *c, const void *bytes, const uint64_t *sizes, size_t total,
                          share_visitor *visit, void *data)
{
    int *counts = allocate_or_abort(c, sizeof *counts * 2 * c->size);
    int *offsets = counts + c->size;
    for (size_t rank = 0, at = 0; rank < c->size; at += round_up(sizes[rank++], 8)) {
        counts[rank] = (int)sizes[rank];
        offsets[rank] = (int)at;
    }
    char *all = allocate_or_abort(c, total);
    if (total > 0)
        MPI_Allgatherv(sizes[c->rank] > 0 ? bytes : "", (int)sizes[c->rank], MPI_BYTE, all, counts,
                       offsets, MPI_BYTE, c->tree);
    for (size_t rank = 0, at = 0; rank < c->size; at += round_up(sizes[rank++], 8))
        visit((unsigned)rank, all + at, sizes[rank], data);
    free(all);
    free(counts);
}

void cluster_share(cluster *c, const void *bytes, size_t size, share_visitor *visit, void *data)
{
    if (!c) {
        visit(0, bytes, size, data);
        return;
    }
    uint64_t *sizes = allocate_or_abort(c, sizeof *sizes * c->size);
    MPI_Request request;
    MPI_Iallgather(&size, 1, MPI_UINT64_T, sizes, 1, MPI_UINT64_T, c->tree, &request);
    doze_until_done(request);
    MPI_Wait(&request, MPI_STATUS_IGNORE); /* NOLINT(clang-analyzer-optin.mpi.MPI-Checker) */
    size_t total = 0;
    for (unsigned rank = 0; rank < c->size; rank++)
        total += round_up(sizes[rank], 8);
    if (total <= LONGEST_PIECE)
        share_at_once(c, bytes, sizes, total, visit, data);
    else
        for (unsigned rank = 0; rank < c->size; rank++)
            spread(c, rank, bytes, size, visit, data);
    free(sizes);
}
