/* The flows to send, the triggers that start some of them, and the links that have failed. */
#ifndef HPSK_MODELS_TRAFFIC_H
#define HPSK_MODELS_TRAFFIC_H

#include "../common/problem.h"
#include "packet.h"

#define MAX_FLOW_BYTES 60000000000U
#define MAX_FLOWS_AT_A_HOST 1000000U
#define LATEST_START 1e8

_Static_assert(MAX_FLOW_BYTES / LOSSLESS_PAYLOAD + 1 < 1U << SEQUENCE_BITS, "packets are numbered");

/* Triggers are numbered from 1, and 0 stands for none. */
typedef struct {
    uint64_t bytes;
    double start;
    uint32_t id, source, destination;
    uint32_t started_by, fires_when_acknowledged, fires_when_received;
    uint32_t line;
    uint32_t sender, receiver; /* its numbers among the flows from its source, and to its end */
} flow;

enum { ONESHOT, MULTISHOT, BARRIER };

typedef struct {
    uint32_t id, line;
    uint32_t kind, count; /* a barrier opens at its `count`th firing */
    uint32_t first_target, targets;
    uint32_t host, counter; /* which host counts its firings, and where */
} trigger;

typedef struct {
    uint32_t tier, node, link, line;
} link_failure;

typedef struct {
    uint32_t first_flow; /* in `by_source` */
    uint32_t senders, receivers, counters;
} host_share;

typedef struct {
    const char *path;
    uint32_t hosts;
    size_t hosts_line;
    flow *flows;
    trigger *triggers; /* with an unused one first */
    link_failure *failures;
    uint32_t flow_count, trigger_count, failure_count;

    /* From traffic_complete. */
    host_share *shares;
    uint32_t *by_source, *targets; /* numbers of flows */
} traffic;

enum { PERMUTATION, INCAST, ALL_TO_ALL, ALL_REDUCE };

typedef struct {
    int shape;
    uint32_t hosts, concurrent;
    uint64_t bytes;
    hpsk_lp *dice;
} pattern;

/* Whatever they return, call traffic_free. */
bool traffic_read(traffic *t, const char *path, problem *p);
bool traffic_generate(traffic *t, const pattern *wanted, problem *p);

/* Builds the indexes, and refuses flows that could never start. */
bool traffic_complete(traffic *t, problem *p);
void traffic_free(traffic *t);

/* The places in `targets` of the flows that a trigger starts when it has fired `firings` times. */
typedef struct {
    uint32_t first, end;
} target_range;

target_range targets_at(const trigger *fired, uint32_t firings);

#endif
