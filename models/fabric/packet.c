#include "packet.h"

#define FIRST_CELLS 8

bool pool_grow(hpsk_lp *lp, cell_pool *pool)
{
    uint32_t count = pool->count ? 2 * pool->count : FIRST_CELLS;
    cell *cells = hpsk_realloc(lp, pool->cells, count * sizeof(cell));
    if (!cells)
        return false;
    pool->unused = pool->count ? pool->count : 1;
    for (uint32_t i = pool->unused; i + 1 < count; i++)
        cells[i].next = i + 1;
    pool->cells = cells;
    pool->count = count;
    return true;
}
