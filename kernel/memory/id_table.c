#include "kernel/memory/id_table.h"

#include <string.h>

static void place(id_table *table, id_entry entry)
{
    size_t at = id_table_home(table, entry.key);
    while (table->entries[at].value)
        at = (at + 1) & (table->capacity - 1);
    table->entries[at] = entry;
    table->count++;
}

static bool grow(memory_account *account, id_table *table)
{
    id_table larger = {.capacity = MAX(2 * table->capacity, 16)};
    larger.entries = memory_overdraw(account, larger.capacity * sizeof(id_entry));
    if (!larger.entries)
        return false;
    memset(larger.entries, 0, larger.capacity * sizeof(id_entry));
    for (size_t i = 0; i < table->capacity; i++)
        if (table->entries[i].value)
            place(&larger, table->entries[i]);
    id_table_destroy(account, table);
    *table = larger;
    return true;
}

bool id_table_add(memory_account *account, id_table *table, uint64_t key, void *value)
{
    if (2 * table->count >= table->capacity && !grow(account, table))
        return false;
    place(table, (id_entry){key, value});
    return true;
}

void id_table_remove(id_table *table, uint64_t key)
{
    size_t mask = table->capacity - 1;
    size_t hole = id_table_home(table, key);
    while (table->entries[hole].key != key)
        hole = (hole + 1) & mask;
    id_table_remove_at(table, hole);
}

void id_table_remove_at(id_table *table, size_t hole)
{
    size_t mask = table->capacity - 1;
    /* Later entries of the cluster move up, unless that would put them before their home. */
    for (size_t at = (hole + 1) & mask; table->entries[at].value; at = (at + 1) & mask) {
        size_t home = id_table_home(table, table->entries[at].key);
        if (((at - home) & mask) >= ((at - hole) & mask)) {
            table->entries[hole] = table->entries[at];
            hole = at;
        }
    }
    table->entries[hole].value = NULL;
    table->count--;
}

void id_table_destroy(memory_account *account, id_table *table)
{
    memory_release(account, table->entries, table->capacity * sizeof(id_entry));
    *table = (id_table){0};
}
