#include "kernel/traffic.h"

#include <stdlib.h>

#define FIRST_CAPACITY 256 /* any power of two would do */

static uint64_t key_of(const traffic_pair *pair)
{
    return (uint64_t)pair->from << 32 | pair->to;
}

/* The capacity is in the hash, or else merging one table into a smaller one would cluster it. */
static traffic_pair *entry_for(const traffic_table *table, const traffic_pair *pair)
{
    for (size_t at = scramble(key_of(pair) + table->capacity * GOLDEN_GAMMA);; at++) {
        traffic_pair *entry = &table->entries[at & (table->capacity - 1)];
        if (!traffic_is_pair(entry) || key_of(entry) == key_of(pair))
            return entry;
    }
}

static unsigned magnitude(const traffic_pair *pair)
{
    return highest_bit(MAX(pair->events, pair->sends) | 1);
}

/* Keeps every pair above a magnitude, and `quota` of the `tied` ones that have it. */
typedef struct {
    unsigned magnitude;
    size_t quota, tied, credit;
} sieve;

static sieve sieve_for(const traffic_table *table, size_t kept)
{
    size_t counts[64] = {0};
    for (size_t i = 0; i < table->capacity; i++)
        counts[magnitude(&table->entries[i])] += traffic_is_pair(&table->entries[i]);
    unsigned level = COUNT_OF(counts) - 1;
    for (; level > 0 && counts[level] < kept; level--)
        kept -= counts[level];
    return (sieve){level, kept, counts[level], 0};
}

/* Ties are thinned evenly, so that no stretch of the table stays full. */
static bool passes(sieve *s, const traffic_pair *pair)
{
    if (magnitude(pair) != s->magnitude)
        return magnitude(pair) > s->magnitude;
    s->credit += s->quota;
    if (s->credit < s->tied)
        return false;
    s->credit -= s->tied;
    return true;
}

static void rebuild(traffic_table *table, memory_account *account, size_t capacity, size_t kept)
{
    traffic_table fresh = {memory_need_zeroed(account, capacity * sizeof(traffic_pair)), 0,
                           capacity, table->most};
    sieve s = sieve_for(table, kept);
    for (size_t i = 0; i < table->capacity; i++) {
        const traffic_pair *pair = &table->entries[i];
        if (traffic_is_pair(pair) && passes(&s, pair)) {
            *entry_for(&fresh, pair) = *pair;
            fresh.count++;
        }
    }
    traffic_destroy(table, account);
    *table = fresh;
}

static void insert(traffic_table *table, memory_account *account, const traffic_pair *pair)
{
    if (table->count >= table->most)
        rebuild(table, account, table->capacity, table->count / 2);
    else if (2 * table->count >= table->capacity)
        rebuild(table, account, MAX(2 * table->capacity, FIRST_CAPACITY), table->count);
    *entry_for(table, pair) = *pair;
    table->count++;
}

void traffic_add(traffic_table *table, memory_account *account, traffic_pair more)
{
    if (!traffic_is_pair(&more))
        return;
    traffic_pair *known = table->count > 0 ? entry_for(table, &more) : NULL;
    if (!known || !traffic_is_pair(known)) {
        insert(table, account, &more);
        return;
    }
    known->events += more.events;
    known->sends += MIN(more.sends, UINT32_MAX - known->sends);
    known->least_delay = MIN(known->least_delay, more.least_delay);
}

static int compare_pairs(const void *a, const void *b)
{
    return (key_of(a) > key_of(b)) - (key_of(a) < key_of(b));
}

void traffic_sort(traffic_table *table)
{
    table->count = 0;
    for (size_t i = 0; i < table->capacity; i++) {
        traffic_pair pair = table->entries[i];
        table->entries[i] = (traffic_pair){0};
        if (traffic_is_pair(&pair))
            table->entries[table->count++] = pair;
    }
    if (table->count > 0)
        qsort(table->entries, table->count, sizeof(traffic_pair), compare_pairs);
}

void traffic_destroy(traffic_table *table, memory_account *account)
{
    memory_release(account, table->entries, table->capacity * sizeof(traffic_pair));
    *table = (traffic_table){.most = table->most};
}
