#include "topology/lists.h"

#include <stdlib.h>
#include <string.h>

#define FIRST_SLOTS 64
#define MOST_WORDS ((size_t)1 << 28)

static uint32_t *slot_for(const list_pool *pool, const uint32_t *list, uint32_t length)
{
    uint64_t hash = length;
    for (uint32_t i = 0; i < length; i++)
        hash = hash * 33 + list[i];
    for (hash = hpsk_bits_at(0, hash);; hash++) {
        uint32_t *slot = &pool->slots[hash & (pool->slot_count - 1)];
        if (!*slot || (list_length(pool, *slot) == length &&
                       memcmp(pool->words + *slot, list, length * sizeof *list) == 0))
            return slot;
    }
}

static bool add_slots(list_pool *pool, problem *p)
{
    size_t count = pool->slot_count ? 2 * pool->slot_count : FIRST_SLOTS;
    uint32_t *slots = allocate(p, count, sizeof *slots);
    if (!slots)
        return false;
    free(pool->slots);
    pool->slots = slots;
    pool->slot_count = count;
    for (uint32_t place = 2; place < pool->used; place += list_length(pool, place) + 2)
        *slot_for(pool, pool->words + place, list_length(pool, place)) = place;
    return true;
}

static bool add_words(list_pool *pool, size_t needed, problem *p)
{
    if (needed > MOST_WORDS)
        return complain(p, NULL, 0, "the sets of next hops are past the limit of 1 GiB");
    uint32_t *words = reallocarray(pool->words, 2 * needed, sizeof *words);
    if (!words)
        return complain(p, NULL, 0, "the input does not fit in memory");
    pool->words = words;
    pool->room = 2 * needed < MOST_WORDS ? 2 * needed : MOST_WORDS;
    return true;
}

uint32_t list_share(list_pool *pool, const uint32_t *list, uint32_t length, problem *p)
{
    size_t needed = pool->used + 2 + length;
    if ((needed > pool->room && !add_words(pool, needed, p)) ||
        (pool->count >= pool->slot_count / 2 && !add_slots(pool, p)))
        return 0;
    uint32_t *slot = slot_for(pool, list, length);
    if (*slot)
        return *slot;
    pool->words[pool->used] = pool->count++;
    pool->words[pool->used + 1] = length;
    *slot = (uint32_t)pool->used + 2;
    memcpy(pool->words + *slot, list, length * sizeof *list);
    pool->used = needed;
    return *slot;
}

void list_pool_free(list_pool *pool)
{
    free(pool->words);
    free(pool->slots);
}
