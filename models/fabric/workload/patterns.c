/* Traffic that needs no file. */
#include "workload/schemes.h"
#include "workload/triggers.h"

#include <inttypes.h>

/* Sattolo's shuffle makes one cycle, so no host sends to itself. */
static const char *permutation(traffic *t, const hpsk_demand *d)
{
    for (uint32_t host = 0; host < t->hosts; host++)
        hpsk_traffic_add(t, host, (host + 1) % t->hosts, d->flow_bytes, 0);
    for (uint32_t host = 0; host < t->flow_count; host++)
        t->flows[host].destination = host;
    for (uint32_t left = t->flow_count; left > 1; left--) {
        flow *other = &t->flows[hpsk_integer(d->generator, left - 1)];
        uint32_t destination = other->destination;
        other->destination = t->flows[left - 1].destination;
        t->flows[left - 1].destination = destination;
    }
    return NULL;
}

static const char *incast(traffic *t, const hpsk_demand *d)
{
    for (uint32_t host = 1; host < t->hosts; host++)
        hpsk_traffic_add(t, host, 0, d->flow_bytes, 0);
    return NULL;
}

/* A trigger for each host, which starts its flows one by one. */
static bool give_triggers(traffic *t, uint64_t flows)
{
    if (flows > MAX_FLOWS)
        return complain(t->problem, NULL, 0, "that makes %" PRIu64 " flows, past the limit of %u",
                        flows, MAX_FLOWS);
    t->trigger_count = t->hosts;
    t->triggers = allocate(t->problem, t->trigger_count + 1, sizeof *t->triggers);
    for (uint32_t i = 1; t->triggers && i <= t->trigger_count; i++)
        t->triggers[i] = (trigger){.id = i, .kind = MULTISHOT};
    return t->triggers;
}

/* NULL after a complaint. */
static flow *add_flow(traffic *t, uint32_t source, uint32_t step, uint64_t bytes)
{
    uint32_t number = hpsk_traffic_add(t, source, (source + step) % t->hosts, bytes, 0);
    return t->problem->text[0] ? NULL : &t->flows[number];
}

/* Each host goes round the others, starting with its neighbour. */
static const char *all_to_all(traffic *t, const hpsk_demand *d)
{
    if (!give_triggers(t, (uint64_t)t->hosts * (t->hosts - 1)))
        return t->problem->text;
    for (uint32_t host = 0; host < t->hosts; host++)
        for (uint32_t step = 1; step < t->hosts; step++) {
            flow *f = add_flow(t, host, step, d->flow_bytes);
            if (!f)
                return t->problem->text;
            f->started_by = step > t->concurrent ? host + 1 : 0;
            f->fires_when_acknowledged = host + 1;
        }
    return NULL;
}

/* A host passes a chunk on whenever it has received one. */
static const char *all_reduce(traffic *t, const hpsk_demand *d)
{
    if (!give_triggers(t, 2 * (uint64_t)t->hosts * (t->hosts - 1)))
        return t->problem->text;
    for (uint32_t step = 0; step < 2 * (t->hosts - 1); step++)
        for (uint32_t host = 0; host < t->hosts; host++) {
            flow *f = add_flow(t, host, 1, (d->flow_bytes - 1) / t->hosts + 1);
            if (!f)
                return t->problem->text;
            f->started_by = step > 0 ? host + 1 : 0;
            f->fires_when_received = f->destination + 1;
        }
    return NULL;
}

const hpsk_workload permutation_workload = {"permutation", permutation};
const hpsk_workload incast_workload = {"incast", incast};
const hpsk_workload all_to_all_workload = {"all-to-all", all_to_all, WITH_TRIGGERS};
const hpsk_workload all_reduce_workload = {"all-reduce", all_reduce, WITH_TRIGGERS};
