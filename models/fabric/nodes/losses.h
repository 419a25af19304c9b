/* Packets that a link loses, because it is down or by its error rate. In a network that can lose
 * any, each node counts them in the last bytes of its state. */
#ifndef HPSK_MODELS_FABRIC_LOSSES_H
#define HPSK_MODELS_FABRIC_LOSSES_H

#include "fabric.h"

void make_room_for_losses(const topology *t, hpsk_lp_type *type);

/* For a packet that leaves a lossy wire's port from `start` until `end`. Counts it if it is lost.
 */
bool loses(hpsk_lp *lp, void *state, uint32_t port, double start, double end);

/* Whether a flow has lost its last path for good, so that its sender should stop trying. */
bool is_stranded(const fabric *f, uint32_t number, double now);

void report_losses(hpsk_lp *lp, void *state);

#endif
