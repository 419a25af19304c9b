/* Counts of the events between pairs of initial LPs, in bounded memory. */
#ifndef HPSK_KERNEL_TRAFFIC_H
#define HPSK_KERNEL_TRAFFIC_H

#include "kernel/memory/budget.h"

typedef struct {
    uint32_t from, to; /* equal only in an empty entry */
    uint64_t events;   /* that committed */
    uint32_t sends;    /* undone ones too; keeps the pair on a thread that commits none of them */
    float least_delay; /* INFINITY if no send was seen */
} traffic_pair;

/* A hash table. One that has `most` pairs forgets the quieter half before it takes another. */
typedef struct {
    traffic_pair *entries;
    size_t count, capacity, most;
} traffic_table;

static inline bool traffic_is_pair(const traffic_pair *entry)
{
    return entry->from != entry->to;
}

/* Adds to what is known of the pair. Ignores an LP's events to itself. */
void traffic_add(traffic_table *table, memory_account *account, traffic_pair more);

/* Moves the pairs to the start of `entries`, in order of ids. Nothing can be added afterwards. */
void traffic_sort(traffic_table *table);

void traffic_destroy(traffic_table *table, memory_account *account);

#endif
