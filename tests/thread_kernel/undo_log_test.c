#include "harness.h"

#include "thread_kernel/undo/undo_log.h"

#define RECORDS 5000

/* Records die in a random order. Each link must find its own record while that lives, and none
 * afterwards, whatever blocks have come and gone. */
TESTS(links_find_live_records_only, 10)
{
    static event events[RECORDS];
    static uint64_t links[RECORDS];
    static bool alive[RECORDS];
    memory_budget budget = {.limit = UINT64_MAX};
    memory_account account = {&budget};
    event_heaps heaps = {.account = &account};
    undo_log log = undo_log_make(sizeof(undo_record) + 16, (uint64_t)_i << 40);
    random_stream dice = random_seeded(1, (uint64_t)_i);
    lp_record lp = {0};
    for (size_t made = 0; made < RECORDS; made++) {
        events[made].key.time = unit_interval(random_next(&dice));
        undo_record *record = undo_log_append(&log, &heaps, &lp, &events[made]);
        record->bytes = 0;
        ck_assert_uint_eq(record->older, made > 0 ? links[made - 1] : 0);
        ck_assert(log.frontier >= events[made].key.time);
        links[made] = lp.latest;
        alive[made] = true;
        size_t victims[] = {made - random_next(&dice) % MIN(made + 1, 200), MAX(made, 200) - 200};
        for (int i = 0; i < LENGTH(victims); i++) {
            size_t victim = victims[i];
            record = undo_log_find(&log, links[victim]);
            ck_assert_int_eq(record != NULL, alive[victim]);
            if (record)
                ck_assert_ptr_eq(undo_log_retire(&log, record), &events[victim]);
            alive[victim] = false;
        }
        undo_log_trim(&log, &heaps);
        ck_assert_uint_le(log.blocks.count, 200 / BLOCK_RECORDS + 2);
    }
    undo_log_release(&log, &heaps);
    heaps_destroy(&heaps);
    ck_assert_uint_eq(memory_used(&budget), 0);
}
