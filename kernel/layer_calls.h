/* What the layers in compat/ need beyond hpsk.h. The library exports these, but they are not
 * installed and may change. None is for a simulation with checkpoints, a history, `verify`, timers,
 * sends to many or created LPs. */
#ifndef HPSK_KERNEL_LAYER_CALLS_H
#define HPSK_KERNEL_LAYER_CALLS_H

#include "hpsk.h"

/* In an event handler: as hpsk_send_message, but `place`, which is below 2^63, takes the part of
 * depth and priority. Of one time's events, those with a place run after all others, from the
 * lowest up. An event always runs after its cause, and a placed event may send only by this call.
 */
HPSK_API void hpsk_layer_send_placed(hpsk_lp *lp, const hpsk_message *message, uint64_t place);

/* In an event handler on thread 0: that thread has committed all its events before this time. */
HPSK_API double hpsk_layer_committed_time(const hpsk_lp *lp);

/* Between runs: from now on, no event is speculated that is `reach` or more past global time. */
HPSK_API void hpsk_layer_limit_speculation(hpsk_simulation *simulation, double reach);

/* Whether the last run left an event on any rank. */
HPSK_API bool hpsk_layer_left_events(const hpsk_simulation *simulation);

/* Between runs: shows this rank's pending events in their order, and removes those for which `keep`
 * returns false. */
typedef bool hpsk_layer_sieve(hpsk_id to, const hpsk_event *event, void *data);
HPSK_API hpsk_status hpsk_layer_sift(hpsk_simulation *simulation, hpsk_layer_sieve *keep,
                                     void *data);

#endif
