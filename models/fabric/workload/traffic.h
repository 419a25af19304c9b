/* The flows to send, the triggers that start some of them, and the links that have failed. */
#ifndef HPSK_MODELS_TRAFFIC_H
#define HPSK_MODELS_TRAFFIC_H

#include "../common/problem.h"
#include "packet.h"
#include "topology/failures.h"

#define MAX_FLOW_BYTES 60000000000U
#define FLOWS_IN_A_BLOCK 1000000U
#define LATEST_START 1e8

_Static_assert(MAX_FLOW_BYTES / LOSSLESS_PAYLOAD + 1 < 1U << SEQUENCE_BITS, "packets are numbered");

/* Triggers are numbered from 1, and 0 stands for none. */
typedef struct {
    uint64_t bytes;
    double start; /* or HPSK_HELD */
    uint32_t id, source, destination;
    uint32_t started_by, fires_when_acknowledged, fires_when_received;
    uint32_t line;
    uint32_t sender, receiver; /* its numbers among the flows from its source, and to its end */
    uint16_t nic;              /* plus one, or 0 to leave the choice of port to a hash */
    float alone;               /* its completion time on the empty network */
    uint16_t source_port, destination_port; /* for --fct */
} flow;

enum { ONESHOT, MULTISHOT, BARRIER };

typedef struct {
    uint32_t id, line;
    uint32_t kind, count; /* a barrier opens at its `count`th firing */
    uint32_t first_target, targets;
    uint32_t host, counter; /* which host counts its firings, and where */
} trigger;

typedef struct {
    uint32_t first_flow; /* in `by_source` */
    uint32_t senders, receivers;
    size_t state_size; /* the workload's */
} host_share;

typedef struct {
    const char *sizes_path;
    double load, duration;
} poisson_plan;

typedef struct hpsk_traffic {
    const hpsk_workload *workload;
    problem *problem;
    uint32_t concurrent; /* for an all-to-all */
    poisson_plan poisson;
    const char *start_unit; /* of the file's starts that name none */
    const char *path;
    double latest_bare_start; /* among those */
    size_t latest_bare_line;
    uint32_t hosts;
    size_t hosts_line;
    struct schedule *schedule; /* if the file is one */
    flow *flows;
    trigger *triggers; /* with an unused one first */
    link_failure *failures;
    uint32_t flow_count, trigger_count, failure_count;

    /* From traffic_complete. */
    host_share *shares;
    uint32_t *by_source, *targets; /* numbers of flows */
} traffic;

/* For both, `t` is zeroed but for its first fields. Whatever they return, call traffic_free. */
bool traffic_read(traffic *t, const char *path, problem *p);
bool traffic_settle_ids(traffic *t, problem *p); /* the end of traffic_read */
bool traffic_generate(traffic *t, const hpsk_demand *demand);

/* Builds the indexes, and refuses flows that could never start. */
bool traffic_complete(traffic *t, problem *p);
void traffic_free(traffic *t);

#endif
