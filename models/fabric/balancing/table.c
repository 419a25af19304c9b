#include "balancing/schemes.h"
#include "seams.h"

const hpsk_balancer *const shipped_balancers[] = {&mixed_scheme, &oblivious_scheme, &bitmap_scheme,
                                                  &reps_scheme, NULL};

/* With no function, a switch does not even look at its queues. */
static const hpsk_switch_balancer hashing_scheme = {"ecmp"};

const hpsk_switch_balancer *const shipped_switch_balancers[] = {&hashing_scheme,
                                                                &shortest_queue_scheme, NULL};
