/* How batches of bytes, and the rounds' submissions, get from rank to rank. Nothing here blocks,
 * but opening and closing, which all ranks do together. */
#ifndef HPSK_CLP_TRANSPORT_H
#define HPSK_CLP_TRANSPORT_H

#include "clp/cluster.h"

#include <mpi.h>

#define SMALLEST_BATCH 256

typedef struct transport transport;

struct transport {
    size_t batch_size; /* worth sending without waiting for more */

    /* Room for a batch, aligned to 8 and a multiple of 8 of at least SMALLEST_BATCH bytes; or NULL
     * while the receiver lags. Follow it with `send`. A batch that the cut follows may wait for it.
     */
    unsigned char *(*claim)(transport *self, unsigned peer, size_t *room);
    void (*send)(transport *self, unsigned peer, size_t size, bool cut_follows);

    /* The next batch from any rank, valid until the next call; NULL if none has come.
     * One rank's batches arrive in order. */
    const unsigned char *(*receive)(transport *self, unsigned *peer, size_t *size);

    /* Cuts the stream of batches, and offers this rank's part of a round. The `linked` ranks
     * are to learn its earliest stamp. */
    void (*begin_round)(transport *self, const round_result *mine, const unsigned *linked,
                        size_t linked_count);

    /* True once all parts are known and every batch sent before any cut has been received.
     * `earliest_at`, unless NULL, gets the earliest stamp in the part of each rank that is linked
     * to this one, and for the others no later a stamp than theirs. */
    bool (*end_round)(transport *self, round_result *all, stamp *earliest_at);

    void (*close)(transport *self);

    memory_account *running_account; /* thread kernel 0's, for all calls but the last */
    rank_traffic traffic;
};

transport *messages_open(MPI_Comm communicator, memory_account *account);

/* NULL on all ranks, with `why` set, if MPI has no windows to offer. */
transport *shared_open(MPI_Comm communicator, memory_account *account, failure *why);

#endif
