#include "workload/traffic.h"

#include "workload/goal/schedule.h"
#include "workload/triggers.h"

#include <inttypes.h>
#include <stdlib.h>

uint32_t hpsk_traffic_add(hpsk_traffic *t, uint32_t source, uint32_t destination, uint64_t bytes,
                          double start)
{
    const char *fault = source >= t->hosts || destination >= t->hosts ? "there is no such host"
                        : source == destination                ? "a host cannot send to itself"
                        : bytes == 0 || bytes > MAX_FLOW_BYTES ? "a flow has from 1 byte to 60 GB"
                        : start != HPSK_HELD && !(start >= 0 && start <= LATEST_START)
                            ? "a flow starts within 100 seconds, or is held"
                        : t->flow_count == MAX_FLOWS ? "that is past the limit of 16,777,216 flows"
                                                     : NULL;
    if (fault)
        complain(t->problem, NULL, 0,
                 "the workload '%s' adds a flow of %" PRIu64 " bytes from %u to %u at %g, but %s",
                 t->workload->name, bytes, source, destination, start, fault);
    if (t->problem->text[0] || !make_room(t->problem, &t->flows, t->flow_count, sizeof *t->flows))
        return 0;
    t->flows[t->flow_count] = (flow){bytes, start, t->flow_count + 1, source, destination};
    return t->flow_count++;
}

bool traffic_generate(traffic *t, const hpsk_demand *demand)
{
    t->hosts = demand->network->hosts;
    if (t->hosts < 2)
        return complain(t->problem, NULL, 0, "generated traffic needs at least two hosts");
    const char *fault = t->workload->plan(t, demand);
    if (fault && !t->problem->text[0])
        complain(t->problem, NULL, 0, "%s", fault);
    return !t->problem->text[0];
}

static void share_out_flows(traffic *t)
{
    for (flow *f = t->flows; f < t->flows + t->flow_count; f++) {
        f->sender = t->shares[f->source].senders++;
        f->receiver = t->shares[f->destination].receivers++;
    }
    for (uint32_t host = 1; host < t->hosts; host++)
        t->shares[host].first_flow = t->shares[host - 1].first_flow + t->shares[host - 1].senders;
    for (uint32_t i = 0; i < t->flow_count; i++)
        t->by_source[t->shares[t->flows[i].source].first_flow + t->flows[i].sender] = i;
}

bool traffic_complete(traffic *t, problem *p)
{
    t->shares = allocate(p, t->hosts, sizeof *t->shares);
    t->by_source = allocate(p, t->flow_count, sizeof *t->by_source);
    if (!t->shares || !t->by_source)
        return false;
    share_out_flows(t);
    for (uint32_t host = 0; host < t->hosts; host++)
        t->shares[host].state_size += t->workload->state_size;
    return t->trigger_count == 0 || triggers_complete(t, p);
}

void traffic_free(traffic *t)
{
    if (t->schedule)
        schedule_free(t->schedule);
    free(t->schedule);
    free(t->flows);
    free(t->triggers);
    free(t->failures);
    free(t->shares);
    free(t->by_source);
    free(t->targets);
}
