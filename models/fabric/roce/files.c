#include "roce/files.h"

#include "reports/writing.h"
#include "topology/paths.h"

#include <inttypes.h>
#include <stdlib.h>

#define FIRST_ADDRESS 0x0b000001U
#define FIRST_SOURCE_PORT 10000U
#define USUAL_DESTINATION_PORT 100

bool number_ports(fabric *f)
{
    const traffic *t = &f->traffic;
    if (!f->fct_path)
        return true;
    struct {
        uint32_t source, flows;
    } *seen = allocate(&f->problem, t->hosts, sizeof *seen);
    for (uint32_t i = 0; seen && i < t->flow_count; i++) {
        flow *each = &t->flows[t->by_source[i]];
        uint32_t to = each->destination;
        seen[to].flows = seen[to].source == each->source ? seen[to].flows : 0;
        seen[to].source = each->source;
        each->source_port = (uint16_t)(FIRST_SOURCE_PORT + seen[to].flows++);
        if (!f->flows_path)
            each->destination_port = USUAL_DESTINATION_PORT;
    }
    free(seen);
    return !f->problem.text[0];
}

static uint64_t in_ns(double time)
{
    return (uint64_t)(time * 1e3 + 0.5);
}

/* A round trip, and the flow's bytes at the path's least rate, with plain headers. */
static uint64_t ns_alone(const fabric *f, const flow *whole)
{
    hpsk_path path =
        path_between(&f->topology, whole->source, whole->destination, f->network.payload_bytes, 0);
    double bytes = (double)whole->bytes + (double)packets_of(f, whole) * ROCE_HEADER;
    return in_ns(path.round_trip) + (uint64_t)(bytes * 1e3 / path.least_rate + 1e-6);
}

void write_completion(hpsk_lp *lp, const flow *whole, double start)
{
    const fabric *f = hpsk_data(lp);
    if (f->fct_path)
        hpsk_fprintf(lp, STREAM_FCT,
                     "%08x %08x %u %u %" PRIu64 " %" PRIu64 " %" PRIu64 " %" PRIu64 "\n",
                     FIRST_ADDRESS + (id_of(&f->topology, whole->source) << 8),
                     FIRST_ADDRESS + (id_of(&f->topology, whole->destination) << 8),
                     whole->source_port, whole->destination_port, whole->bytes, in_ns(start),
                     in_ns(hpsk_now(lp) - start), ns_alone(f, whole));
}

void write_pause(hpsk_lp *lp, const hpsk_event *signal)
{
    const fabric *f = hpsk_data(lp);
    uint32_t self = (uint32_t)hpsk_self(lp);
    if (f->pfc_path)
        hpsk_fprintf(lp, STREAM_PFC, "%" PRIu64 " %u %d %u %d\n", in_ns(signal->time),
                     id_of(&f->topology, self), self >= f->topology.hosts,
                     *(const uint32_t *)signal->data + 1, signal->kind == PAUSE);
}
