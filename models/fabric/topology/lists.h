/* Lists of numbers, of which equal ones are stored once. */
#ifndef HPSK_MODELS_FABRIC_LISTS_H
#define HPSK_MODELS_FABRIC_LISTS_H

#include "../common/problem.h"

/* Starts zeroed. A list is known by its place in `words`, which is never 0. */
typedef struct {
    uint32_t *words;
    uint32_t *slots;
    size_t used, room, slot_count;
    uint32_t count;
} list_pool;

/* Returns the place of the list, or 0 with a complaint. */
uint32_t list_share(list_pool *pool, const uint32_t *list, uint32_t length, problem *p);
void list_pool_free(list_pool *pool);

static inline uint32_t list_length(const list_pool *pool, uint32_t place)
{
    return pool->words[place - 1];
}

/* How many different lists came before it. */
static inline uint32_t list_number(const list_pool *pool, uint32_t place)
{
    return pool->words[place - 2];
}

#endif
