#include "thread_kernel/undo/undo_log.h"

static size_t block_size(const undo_log *log)
{
    return BLOCK_RECORDS * log->record_size;
}

undo_log undo_log_make(size_t record_size, uint64_t after)
{
    uint64_t first = (after / BLOCK_RECORDS + 1) * BLOCK_RECORDS;
    return (undo_log){.record_size = record_size, .first = first, .oldest = first, .next = first};
}

static void free_blocks(const undo_log *log, event_heaps *heaps, size_t count)
{
    for (size_t i = 0; i < count; i++)
        heap_give(heaps, heap_stack(HEAP_RECORDS, block_size(log)), log->blocks.items[i].records);
}

void undo_log_release(undo_log *log, event_heaps *heaps)
{
    free_blocks(log, heaps, log->blocks.count);
    ARRAY_RELEASE(heaps->account, log->blocks);
    *log = (undo_log){0};
}

void undo_log_add_block(undo_log *log, event_heaps *heaps)
{
    log_block added = {heap_need(heaps, heap_stack(HEAP_RECORDS, block_size(log)), block_size(log)),
                       INFINITY};
    ARRAY_PUSH(heaps->account, log->blocks, added);
    log->newest = &log->blocks.items[log->blocks.count - 1];
}

void undo_log_trim(undo_log *log, event_heaps *heaps)
{
    if (log->live == 0) {
        log->oldest = log->next;
        log->frontier = 0;
    }
    while (log->oldest < log->next && !undo_log_at(log, log->oldest)->event) {
        bool dead =
            log->blocks.items[(log->oldest - log->first) / BLOCK_RECORDS].earliest == INFINITY;
        log->oldest =
            dead ? MIN(round_up(log->oldest + 1, BLOCK_RECORDS), log->next) : log->oldest + 1;
    }
    size_t passed = (log->oldest - log->first) / BLOCK_RECORDS;
    if (passed == 0)
        return;
    free_blocks(log, heaps, passed);
    log->first += passed * BLOCK_RECORDS;
    log->blocks.count -= passed;
    memmove(log->blocks.items, log->blocks.items + passed, log->blocks.count * sizeof(log_block));
    log->newest = log->blocks.count > 0 ? log->newest - passed : NULL;
}
