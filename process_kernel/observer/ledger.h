/* The observer's record of each LP, with those of its handlers' runs whose sends have yet to
 * arrive.
 *
 * An event names only its sender and that LP's send count. Its cause is the run during which the
 * count passed that value. A cause is forgotten with the last of its sends, so the ledger grows
 * with the pending events, and not with the length of the run. */
#ifndef HPSK_PROCESS_KERNEL_OBSERVER_LEDGER_H
#define HPSK_PROCESS_KERNEL_OBSERVER_LEDGER_H

#include "kernel/memory/id_table.h"
#include "process_kernel/observer/path_tree.h"

/* No two events of a run have the same one, and no layout changes it. */
typedef struct {
    hpsk_id sender;
    uint64_t sequence;
} event_name;

typedef struct {
    uint64_t first_send;
    uint32_t left; /* of its followed sends */
    uint8_t type;
    bool is_init;
    event_name name;
    double time;
    path_tip tips[MEASURES];
} cause;

typedef struct {
    cause *causes; /* by send count; those with none left stay until the room is needed */
    uint32_t count, capacity, open;
    uint32_t track; /* in the trace; 0 until it has a row */
    bool announced, retired;
    path_tip tips[MEASURES]; /* of its latest event */
} ledger_entry;

typedef struct {
    memory_account *account;
    hpsk_id lps;
    ledger_entry **pages; /* of the initial LPs, each made when it is needed */
    id_table created;
} ledger;

/* What returns false or NULL here has met the memory limit. */
bool ledger_init(ledger *l, memory_account *account, hpsk_id lps);
void ledger_destroy(ledger *l);

ledger_entry *ledger_entry_of(ledger *l, hpsk_id id);

/* NULL if nothing is known of the LP, or of the cause. */
ledger_entry *ledger_find(const ledger *l, hpsk_id id);
cause *ledger_find_cause(const ledger_entry *sender, uint64_t sequence);

bool ledger_add_cause(ledger *l, ledger_entry *entry, const cause *added);

/* One of the cause's sends has arrived, or never will. */
static inline void ledger_settle(ledger_entry *sender, cause *c)
{
    sender->open -= --c->left == 0;
}

/* Frees what the entry no longer needs, which may be the entry itself. */
void ledger_tidy(ledger *l, hpsk_id id, ledger_entry *entry);

/* For an event that comes soon. The second needs what the first has fetched. */
void ledger_prefetch_entries(const ledger *l, hpsk_id sender, hpsk_id receiver);
void ledger_prefetch_causes(const ledger *l, hpsk_id sender, hpsk_id receiver);

/* Created LPs come in no particular order. */
typedef void entry_visitor(hpsk_id id, ledger_entry *entry, void *data);
void ledger_each(const ledger *l, entry_visitor *visit, void *data);

#endif
