/* Traffic that needs no file. */
#include "traffic.h"

#include <inttypes.h>

static flow *add_flow(traffic *t, uint32_t source, uint32_t destination, uint64_t bytes)
{
    flow *f = &t->flows[t->flow_count++];
    *f = (flow){bytes, .id = t->flow_count, .source = source, .destination = destination};
    return f;
}

/* Sattolo's shuffle makes one cycle, so no host sends to itself. */
static void permutation(traffic *t, const pattern *wanted)
{
    for (uint32_t host = 0; host < t->hosts; host++)
        add_flow(t, host, host, wanted->bytes);
    for (uint32_t host = t->hosts - 1; host > 0; host--) {
        flow *other = &t->flows[hpsk_integer(wanted->dice, host)];
        uint32_t destination = other->destination;
        other->destination = t->flows[host].destination;
        t->flows[host].destination = destination;
    }
}

static void incast(traffic *t, const pattern *wanted)
{
    for (uint32_t host = 1; host < t->hosts; host++)
        add_flow(t, host, 0, wanted->bytes);
}

/* Each host goes round the others, starting with its neighbour. */
static void all_to_all(traffic *t, const pattern *wanted)
{
    for (uint32_t host = 0; host < t->hosts; host++)
        for (uint32_t step = 1; step < t->hosts; step++) {
            flow *f = add_flow(t, host, (host + step) % t->hosts, wanted->bytes);
            f->started_by = step > wanted->concurrent ? host + 1 : 0;
            f->fires_when_acknowledged = host + 1;
        }
}

/* A host passes a chunk on whenever it has received one. */
static void all_reduce(traffic *t, const pattern *wanted)
{
    for (uint32_t step = 0; step < 2 * (t->hosts - 1); step++)
        for (uint32_t host = 0; host < t->hosts; host++) {
            flow *f = add_flow(t, host, (host + 1) % t->hosts, (wanted->bytes - 1) / t->hosts + 1);
            f->started_by = step > 0 ? host + 1 : 0;
            f->fires_when_received = f->destination + 1;
        }
}

bool traffic_generate(traffic *t, const pattern *wanted, problem *p)
{
    static void (*const makers[])(traffic *, const pattern *) = {permutation, incast, all_to_all,
                                                                 all_reduce};
    uint64_t hosts = wanted->hosts;
    const uint64_t flows[] = {hosts, hosts - 1, hosts * (hosts - 1), 2 * hosts * (hosts - 1)};
    if (hosts < 2)
        return complain(p, NULL, 0, "generated traffic needs at least two hosts");
    if (flows[wanted->shape] > MAX_FLOWS)
        return complain(p, NULL, 0, "that makes %" PRIu64 " flows, past the limit of %u",
                        flows[wanted->shape], MAX_FLOWS);
    *t = (traffic){.hosts = wanted->hosts,
                   .trigger_count = wanted->shape >= ALL_TO_ALL ? wanted->hosts : 0};
    t->flows = allocate(p, flows[wanted->shape], sizeof *t->flows);
    t->triggers = allocate(p, t->trigger_count + 1, sizeof *t->triggers);
    if (!t->flows || !t->triggers)
        return false;
    for (uint32_t i = 1; i <= t->trigger_count; i++)
        t->triggers[i] = (trigger){.id = i, .kind = MULTISHOT};
    makers[wanted->shape](t, wanted);
    return true;
}
