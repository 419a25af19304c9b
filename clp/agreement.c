#include "clp/cluster.h"

static void keep_first(unsigned rank, const void *bytes, size_t size, void *first)
{
    (void)rank;
    if (size > 0)
        failure_keep_first(first, bytes);
}

bool cluster_agree(cluster *c, failure *why)
{
    failure first = {0};
    cluster_share(c, why, why->status == HPSK_OK ? 0 : sizeof *why, keep_first, &first);
    *why = first;
    return why->status == HPSK_OK;
}
