/* What hosts and switches have in common. */
#ifndef HPSK_MODELS_FABRIC_NODE_H
#define HPSK_MODELS_FABRIC_NODE_H

#include "fabric.h"

hpsk_lp_type host_type(const level *l);
hpsk_lp_type trimming_switch_type(const level *l);
hpsk_lp_type pausing_switch_type(const level *l);

/* A type's `save`, which marks the layout of the state, and its `load`, which converts a state that
 * has no mark. */
void mark_layout(hpsk_lp *lp, const void *state);
void upgrade_host(hpsk_lp *lp, void *state, const void *mark, size_t size);
void upgrade_switch(hpsk_lp *lp, void *state, const void *mark, size_t size);

/* Makes sure of a tick by `slack` after `due`. An earlier tick is harmless, and one that is just
 * `slack` away serves whatever else may fall due before it. */
static inline void tick_after(hpsk_lp *lp, double *next_tick, double now, double due, double slack)
{
    if (due + slack >= *next_tick)
        return;
    double delay = due - now < slack ? slack : due - now + slack;
    *next_tick = now + delay;
    hpsk_send(lp, hpsk_self(lp), delay, TICK, NULL, 0);
}

#endif
