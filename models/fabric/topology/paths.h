/* Times and speeds along the shortest paths, in any topology. */
#ifndef HPSK_MODELS_FABRIC_PATHS_H
#define HPSK_MODELS_FABRIC_PATHS_H

#include "topology/topology.h"

/* With empty queues, for a full packet between the farthest hosts and its acknowledgement. */
double longest_round_trip(const topology *t, uint32_t packet_bytes);

/* Of the hosts. In a graph, of the fastest among the links that take part in that round trip. */
double line_rate_of(const topology *t);

/* The fastest of the wires that lead towards a host, of which there must be one at that time. */
wire quickest_wire(const topology *t, uint32_t node, uint32_t host, double time, uint32_t *choices);

/* Of the path between two hosts that takes the quickest wires, as soon as there is one. */
hpsk_path path_between(const topology *t, uint32_t source, uint32_t destination,
                       uint32_t packet_bytes, uint32_t reply_bytes);

/* Adds the wait in each queue on the way out, if all are full. */
double add_full_queues(const topology *t, double time);

#endif
