/* Refuses settings of the transport that make no sense together. */
#include "congestion/schemes.h"
#include "roce/roce.h"

#include <inttypes.h>

static bool check_one_path(fabric *f)
{
    bool roce = f->protocol == PROTOCOL_ROCE;
    const transport_flags *t = &f->transport;
    const bool *const sprays_only[] = {&f->seams.congestion.given, /* roce takes this one */
                                       &f->seams.balancer.given,
                                       &t->paths.given,
                                       &t->mtu.given,
                                       &t->queue.given,
                                       &t->mark_from.given,
                                       &t->mark_to.given,
                                       &t->first_window.given,
                                       &t->target_given,
                                       &t->ack_every.given,
                                       &t->trimming_given,
                                       &t->credits_given,
                                       &t->fast_recovery_given,
                                       NULL};
    for (const hpsk_flag *flag = f->flags; flag->name; flag++)
        for (size_t i = roce; sprays_only[i]; i++)
            if (flag->given == sprays_only[i] && *flag->given)
                return complain(&f->problem, NULL, 0, "%s does not go with --protocol %s",
                                flag->name,
                                roce ? "roce, which has flags of its own; see --help"
                                     : "lossless, whose flows keep to one path and have no window");
    return true;
}

static bool check_queues(fabric *f)
{
    const transport_flags *t = &f->transport;
    uint32_t size = f->network.payload_bytes + HEADER_BYTES;
    if (t->queue.value * size > MAX_QUEUE_BYTES)
        return complain(&f->problem, NULL, 0, "--queue is past the limit of 256 MiB, or %u packets",
                        MAX_QUEUE_BYTES / size);
    if (t->mark_to.given && t->mark_from.value > t->mark_to.value)
        return complain(&f->problem, NULL, 0, "--mark-from must not be above --mark-to");
    uint32_t largest = 0;
    for (uint32_t i = 0; i < f->topology.class_count; i++) {
        const port_class *c = &f->topology.classes[i];
        if (c->level > 0 && c->queue_bytes < size)
            return complain(&f->problem, NULL, 0,
                            "a packet of --mtu %u does not fit in the topology's queue of %u bytes",
                            size, c->queue_bytes);
        largest = c->queue_bytes > largest ? c->queue_bytes : largest;
    }
    if (t->mark_from.value * size > largest || t->mark_to.value * size > largest)
        return complain(&f->problem, NULL, 0,
                        "%s is more than the %u packets that a queue holds; see --queue",
                        t->mark_to.given ? "--mark-to" : "--mark-from", largest / size);
    return true;
}

bool transport_check(fabric *f)
{
    const char *paced = f->fct_path ? "--fct" : f->pfc_path ? "--pfc" : roce_flag_given(f);
    if (paced && f->protocol != PROTOCOL_ROCE)
        return complain(&f->problem, NULL, 0, "%s goes with --protocol roce", paced);
    if (f->protocol != PROTOCOL_SPRAY)
        return check_one_path(f);
    if (f->congestion->paced)
        return complain(&f->problem, NULL, 0,
                        "--congestion %s sets a rate, and goes with --protocol roce",
                        f->congestion->name);
    if (f->transport.target_given &&
        (f->congestion == &dctcp_scheme || f->congestion == &no_scheme))
        return complain(&f->problem, NULL, 0,
                        "--target-delay does not go with --congestion %s, which ignores delay",
                        f->congestion->name);
    return check_queues(f);
}

bool transport_check_flows(fabric *f)
{
    for (uint32_t i = 0; f->network.credits && i < f->traffic.hosts; i++)
        if (f->traffic.shares[i].receivers > FLOWS_IN_A_BLOCK)
            return complain(&f->problem, f->traffic.path, 0,
                            "host %u is past the limit of %u incoming flows with --credits",
                            id_of(&f->topology, i), FLOWS_IN_A_BLOCK);
    const traffic *t = &f->traffic;
    const hpsk_network *n = &f->network;
    for (const flow *each = t->flows; each < t->flows + t->flow_count; each++)
        if (packets_of(f, each) > MAX_PACKETS)
            return complain(&f->problem, t->path, each->line,
                            "with %s %u, a flow has at most %" PRIu64 " bytes",
                            n->paced ? "--payload" : "--mtu",
                            n->paced ? n->payload_bytes : n->packet_bytes,
                            (uint64_t)MAX_PACKETS * f->network.payload_bytes);
    return true;
}
