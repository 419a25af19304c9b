/* A hash table from 64-bit keys to pointers that are not NULL. */
#ifndef HPSK_KERNEL_MEMORY_ID_TABLE_H
#define HPSK_KERNEL_MEMORY_ID_TABLE_H

#include "kernel/memory/budget.h"

typedef struct {
    uint64_t key;
    void *value; /* NULL in an empty entry */
} id_entry;

typedef struct {
    id_entry *entries;
    size_t count, capacity; /* the capacity is 0 or a power of two */
} id_table;

static inline size_t id_table_home(const id_table *table, uint64_t key)
{
    return (key * GOLDEN_GAMMA) >> (64 - highest_bit(table->capacity));
}

static inline void *id_table_find(const id_table *table, uint64_t key)
{
    if (table->count == 0)
        return NULL;
    size_t at = id_table_home(table, key);
    while (table->entries[at].value && table->entries[at].key != key)
        at = (at + 1) & (table->capacity - 1);
    return table->entries[at].value;
}

/* Returns false if the system refuses the memory. Of equal keys, id_table_find finds any one. */
bool id_table_add(memory_account *account, id_table *table, uint64_t key, void *value);

/* `key` is in the table. */
void id_table_remove(id_table *table, uint64_t key);
void id_table_remove_at(id_table *table, size_t hole);

void id_table_destroy(memory_account *account, id_table *table);

#endif
