/* The ranks of a run. This folder is the only code that calls MPI; no_mpi.c is its twin for builds
 * without. A NULL cluster is one rank with no MPI at all. */
#ifndef HPSK_CLP_CLUSTER_H
#define HPSK_CLP_CLUSTER_H

#include "thread_kernel/mail/mail.h"

typedef struct cluster cluster;

/* For a whole program: starts MPI, and sets the value for hpsk_settings.communicator. */
bool launcher_start(const void **communicator, failure *why);
void launcher_stop(const void *communicator);

/* Ends every rank at once. */
_Noreturn void launcher_abort(const void *communicator, int status);

/* `communicator` may be NULL. The caller's own traffic on it is left alone. */
bool cluster_join(const void *communicator, cluster **joined, failure *why);
void cluster_leave(cluster *c);

unsigned cluster_rank(const cluster *c);
unsigned cluster_size(const cluster *c);

/* All ranks call this, and each sees every rank's bytes, in rank order and aligned to 8. Its
 * cost grows with the number of ranks, which that of the three calls below hardly does. */
typedef void share_visitor(unsigned rank, const void *bytes, size_t size, void *data);
void cluster_share(cluster *c, const void *bytes, size_t size, share_visitor *visit, void *data);

/* All ranks call this, and each sees rank 0's bytes. What the others pass is ignored. */
void cluster_broadcast(cluster *c, const void *bytes, size_t size, share_visitor *visit,
                       void *data);

/* All ranks call this to merge their values up a tree, into rank 0's. A rank merges the bytes of a
 * few later ranks, in rising order, and then packs its value for an earlier one. */
typedef const void *value_packer(void *data, size_t *size);
void cluster_reduce(cluster *c, value_packer *pack, share_visitor *merge, void *data);

/* For a value of one size on all ranks: reduces it, and leaves every rank with the outcome. `merge`
 * gets `value` as its data. */
void cluster_combine(cluster *c, void *value, size_t size, share_visitor *merge);

/* Leaves all ranks with the same, earliest failure. Returns whether there is none. */
bool cluster_agree(cluster *c, failure *why);

/* With several ranks, all call this before the gateway opens. cluster_leave closes it. */
bool cluster_open_transport(cluster *c, hpsk_transport kind, memory_account *account, failure *why);

/* The least time that all ranks need to hear from each other. All call this, and get one value. */
double cluster_time_round(cluster *c);

typedef struct {
    uint64_t messages, bytes;
} rank_traffic;

/* What this rank has sent through its transport. */
rank_traffic cluster_traffic(const cluster *c);

/* Gives thread kernel 0 its communication LPs. Call both on that kernel's thread. */
void cluster_open_gateway(cluster *c, mail *m);
void cluster_close_gateway(mail *m);

#endif
