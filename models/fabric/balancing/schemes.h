/* The shipped kinds of load balancing, at the host and at the switch. */
#ifndef HPSK_MODELS_FABRIC_BALANCING_SCHEMES_H
#define HPSK_MODELS_FABRIC_BALANCING_SCHEMES_H

#include <hpsk-fabric.h>

extern const hpsk_balancer mixed_scheme, oblivious_scheme, bitmap_scheme, reps_scheme;
extern const hpsk_switch_balancer shortest_queue_scheme;

#endif
