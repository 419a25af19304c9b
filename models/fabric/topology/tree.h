/* A fat tree of two or three tiers of switches. Tier t is level t + 1. */
#ifndef HPSK_MODELS_FABRIC_TREE_H
#define HPSK_MODELS_FABRIC_TREE_H

#include "topology/topology.h"

#define MAX_TIERS 3

/* A tier as a file describes it. Speed, latency and bundle are those of the links below it. */
typedef struct {
    uint32_t radix[2], bundle;
    double gbps, latency_ns, switch_latency_ns;
    uint32_t queue_bytes[2]; /* 0 for the protocol's default */
} tier_plan;

typedef struct {
    uint32_t hosts, pod_hosts, tiers;
    tier_plan tier[MAX_TIERS];
} topology_plan;

bool plan_read(topology_plan *plan, const char *path, problem *p);

/* What the flags say of the tree of equal switches. */
typedef struct {
    uint64_t tiers;
    double gbps, latency, switch_latency;
    bool tiers_given, links_given, switches_given;
} standard_tree;

/* The hosts of the smallest standard tree that has at least so many. */
uint32_t standard_hosts_from(const standard_tree *shape, uint32_t least);

/* `path` and `line` say where `hosts` came from. */
bool plan_standard(topology_plan *plan, const standard_tree *shape, uint32_t hosts,
                   const char *path, size_t line, problem *p);

bool tree_build(topology *t, const topology_plan *plan, problem *p);

/* Slows the links that htsim's -failed does. Of two tiers, those are all links of the first `count`
 * spines. Of three, they are the first `count` from the core down, in that direction only. */
void tree_degrade(topology *t, uint32_t count);

/* With empty queues, for a full packet between the farthest hosts and its acknowledgement. */
double tree_round_trip(const topology *t, uint32_t packet_bytes);

#endif
