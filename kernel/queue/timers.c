/* One timer of each LP is filed under the LP's id alone. Re-arming it then touches one cache line,
 * which can be fetched ahead. The others are filed under a hash of their whole name. */
#include "kernel/queue/timers.h"

/* No LP has such an id. */
static uint64_t key_of_name(hpsk_id lp, uint64_t sequence)
{
    return (uint64_t)1 << 62 | (lp * GOLDEN_GAMMA + sequence) << 2 >> 2;
}

bool timers_add(memory_account *account, id_table *timers, event *e)
{
    uint64_t key = e->receiver;
    if (id_table_find(timers, key))
        key = key_of_name(e->receiver, key_sequence(&e->key));
    return id_table_add(account, timers, key, e);
}

ALWAYS_INLINE event *take_under(id_table *timers, uint64_t key, hpsk_id lp, uint64_t sequence,
                                const event *known)
{
    for (size_t at = id_table_home(timers, key); timers->entries[at].value;
         at = (at + 1) & (timers->capacity - 1)) {
        event *e = timers->entries[at].value;
        if (known ? e == known
                  : timers->entries[at].key == key && key_sequence(&e->key) == sequence &&
                        e->receiver == lp) {
            id_table_remove_at(timers, at);
            return e;
        }
    }
    return NULL;
}

ALWAYS_INLINE event *take(id_table *timers, hpsk_id lp, uint64_t sequence, const event *known)
{
    if (timers->count == 0)
        return NULL;
    event *e = take_under(timers, lp, lp, sequence, known);
    return e ? e : take_under(timers, key_of_name(lp, sequence), lp, sequence, known);
}

event *timers_take(id_table *timers, hpsk_id lp, uint64_t sequence)
{
    return take(timers, lp, sequence, NULL);
}

void timers_forget(id_table *timers, const event *e)
{
    take(timers, e->receiver, key_sequence(&e->key), e);
}
