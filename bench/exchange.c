/* The unit of a round's cost: two ranks swap 1 KiB by MPI_Sendrecv, again and again. Prints JSON,
 * in which an event is one exchange. */
#include <mpi.h>
#include <stdio.h>

enum { BYTES = 1024, BATCH = 50 };
static const double SECONDS = 0.25;

/* Rank 0's first byte says whether another batch follows, so that stopping costs no message. */
static char swap_batch(int rank, char more)
{
    char out[BYTES] = {more};
    char in[BYTES] = {0};
    for (int i = 0; i < BATCH; i++)
        MPI_Sendrecv(out, BYTES, MPI_BYTE, 1 - rank, 0, in, BYTES, MPI_BYTE, 1 - rank, 0,
                     MPI_COMM_WORLD, MPI_STATUS_IGNORE);
    return (rank == 0 ? out : in)[0];
}

static double exchanges_per_second(int rank)
{
    swap_batch(rank, 1); /* makes the connection */
    double began = MPI_Wtime();
    double batches = 1;
    while (swap_batch(rank, (char)(MPI_Wtime() - began < SECONDS)))
        batches++;
    return batches * BATCH / (MPI_Wtime() - began);
}

int main(int argc, char **argv)
{
    int rank;
    int ranks;
    MPI_Init(&argc, &argv);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &ranks);
    if (ranks == 2) {
        double rate = exchanges_per_second(rank);
        if (rank == 0)
            printf("{\"events_per_second\": %.1f, \"microseconds\": %.2f}\n", rate, 1e6 / rate);
    } else if (rank == 0)
        (void)fprintf(stderr, "%s: run this on two ranks\n", argv[0]);
    MPI_Finalize();
    return ranks == 2 ? 0 : 2;
}
