/* Which of a tree's shortest paths still work. Two switches with the same place in their pods have
 * the same parents, so it is enough to know of each switch which parents it still reaches. */
#ifndef HPSK_MODELS_FABRIC_DETOURS_H
#define HPSK_MODELS_FABRIC_DETOURS_H

#include "topology/topology.h"

bool find_parents(const topology *t, epoch *e, problem *p);

/* Whether a working shortest path leads to the host through a port that a switch has towards it. */
bool leads_to(const topology *t, const epoch *e, site from, uint32_t port, uint32_t host);

#endif
