/* A plain std::vector or the like in an LP's state. Its elements lie in memory from `new`, which no
 * rollback undoes, so the run fails as soon as a speculative event changes them. */
#ifndef HPSK_PROCESS_KERNEL_CONTAINMENT_PLAIN_CONTAINERS_H
#define HPSK_PROCESS_KERNEL_CONTAINMENT_PLAIN_CONTAINERS_H

#include "kernel/world.h"

#define PLAIN_CONTAINER "memory from `new`, as a plain std::vector, std::string or std::map does"
#define PLAIN_CONTAINER_CURE "use hpsk::vector and the like from hpsk.hpp, or hpsk_malloc"

/* After world_init: stands before the handlers of the types that are written in C++, if faults are
 * contained. */
void plain_containers_watch(world *w);

#endif
