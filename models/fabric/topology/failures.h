/* The links that the user takes down, by a line of the traffic file or by --fail. */
#ifndef HPSK_MODELS_FABRIC_FAILURES_H
#define HPSK_MODELS_FABRIC_FAILURES_H

#include "topology/topology.h"

#define LATEST_FAILURE 1e8
#define BY_ID MAX_LEVELS

typedef struct {
    uint32_t level; /* or BY_ID */
    uint32_t number;
} node_name;

/* One link of a switch in a tree, as htsim numbers them; or all links between two nodes. */
typedef struct {
    node_name ends[2];
    bool has_both_ends;
    uint32_t link, line;
    double from, until; /* `until` is 0 if it is never repaired */
} link_failure;

typedef struct {
    const char *links;
    double from, until, reroute_delay;
    bool timed;
} failure_flags;

/* Reads the two ends, as in TOR0-AGG1 or 3-17. Returns what follows them, or NULL. */
const char *parse_ends(const char *text, link_failure *failure);

#endif
