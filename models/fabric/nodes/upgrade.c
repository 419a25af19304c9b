/* The states in checkpoints of version 0.3. They have today's sizes, and their heaps today's form.
 */
#include "nodes/host.h"
#include "nodes/switch.h"

typedef struct {
    double free_at, next_tick;
    sender *first_ready, *last_ready;
    cell_pool pool;
    packet_queue replies;
    outflow *outflows;
    inflow *inflows;
    void *firings;
    uint64_t uplink;
    bool paused;
    uint64_t packets, retransmissions, timeouts, duplicates;
    hpsk_tally finishes;
} unmarked_host;

_Static_assert(sizeof(unmarked_host) == sizeof(host) + sizeof(host_port) && sizeof(sender) == 120 &&
                   sizeof(outflow) == 16 && sizeof(inflow) == 32 && sizeof(switch_core) == 64,
               "released checkpoints must still restore");

void mark_layout(hpsk_lp *lp, const void *state)
{
    (void)state;
    hpsk_write(lp, "\1", 1);
}

void upgrade_host(hpsk_lp *lp, void *state, const void *mark, size_t size)
{
    (void)mark;
    if (size > 0)
        return;
    const topology *t = &((const fabric *)hpsk_data(lp))->topology;
    unmarked_host old;
    memcpy(&old, state, sizeof old);
    host *h = memset(state, 0, sizeof old);
    *h = (host){old.next_tick,  old.pool,    old.outflows,        old.inflows,
                old.firings,    old.packets, old.retransmissions, old.timeouts,
                old.duplicates, old.finishes};
    h->ports[0] = (host_port){old.free_at, old.first_ready,         old.last_ready,
                              old.replies, t->wires[hpsk_self(lp)], old.paused};
    h->ports[0].short_rows = true;
}

/* Its site was wider, and it had no extras. */
void upgrade_switch(hpsk_lp *lp, void *state, const void *mark, size_t size)
{
    (void)mark;
    if (size > 0)
        return;
    switch_core *core = state;
    core->site = site_of(&((const fabric *)hpsk_data(lp))->topology, (uint32_t)hpsk_self(lp));
    core->extras = NULL;
}
