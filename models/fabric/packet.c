#include "packet.h"

#define FIRST_CELLS 8

bool pool_grow(hpsk_lp *lp, cell_pool *pool, size_t telemetry_size)
{
    uint32_t count = pool->count ? 2 * pool->count : FIRST_CELLS;
    cell *cells = hpsk_realloc(lp, pool->cells, count * (sizeof(cell) + telemetry_size));
    if (!cells)
        return false;
    memmove(cells + count, cells + pool->count, pool->count * telemetry_size);
    pool->unused = pool->count ? pool->count : 1;
    for (uint32_t i = pool->unused; i < count; i++)
        cells[i].next = i + 1 < count ? i + 1 : 0;
    pool->cells = cells;
    pool->count = count;
    return true;
}
