#include "clp/cluster.h"

typedef struct {
    void *value;
    size_t size;
    share_visitor *merge;
} combination;

static const void *pack_value(void *data, size_t *size)
{
    const combination *c = data;
    *size = c->size;
    return c->value;
}

static void merge_value(unsigned rank, const void *bytes, size_t size, void *data)
{
    const combination *c = data;
    c->merge(rank, bytes, size, c->value);
}

static void adopt_value(unsigned rank, const void *bytes, size_t size, void *value)
{
    (void)rank;
    memmove(value, bytes, size);
}

void cluster_combine(cluster *c, void *value, size_t size, share_visitor *merge)
{
    cluster_reduce(c, pack_value, merge_value, &(combination){value, size, merge});
    cluster_broadcast(c, value, size, adopt_value, value);
}

static void keep_first(unsigned rank, const void *bytes, size_t size, void *first)
{
    (void)rank;
    (void)size;
    failure_keep_first(first, bytes);
}

bool cluster_agree(cluster *c, failure *why)
{
    if (why->status == HPSK_OK)
        *why = (failure){0};
    cluster_combine(c, why, sizeof *why, keep_first);
    return why->status == HPSK_OK;
}
