/* What follows from the flags of `roce` and the topology. */
#include "congestion/schemes.h"
#include "roce/sender.h"
#include "topology/paths.h"

#include <math.h>

#define USUAL_BUFFER 0x1p25
#define HEADROOM_DELAYS 3 /* of a link, whose bytes a port keeps room for after a pause */
#define ACK_HEADER 46U
#define SHORTEST_FRAME 60U
#define USUAL_SILENCE 500.0
#define SILENT_ROUND_TRIPS 4

static double kept_for_ports(const topology *t, uint32_t node)
{
    double bytes = 0;
    for (uint32_t i = t->first_wire[node]; i < t->first_wire[node + 1]; i++) {
        const port_class *c = class_of(t, t->wires[i]);
        bytes += PORT_RESERVE + HEADROOM_DELAYS * c->latency / c->byte_time;
    }
    return bytes;
}

double shared_buffer(const fabric *f, uint32_t node)
{
    double kept = kept_for_ports(&f->topology, node);
    return f->roce.buffer ? (double)f->roce.buffer - kept : fmax(USUAL_BUFFER - kept, kept);
}

static bool check_buffers(fabric *f)
{
    const topology *t = &f->topology;
    for (uint32_t node = t->hosts; node < t->nodes; node++) {
        if (shared_buffer(f, node) >= 0)
            continue;
        char name[32];
        name_node(t, node, name, sizeof name);
        return complain(&f->problem, NULL, 0,
                        "%s is too small for %s, whose ports keep %.2f MiB as their reserve and "
                        "headroom",
                        f->rdma_path ? "BUFFER_SIZE, or --buffer," : "--buffer", name,
                        kept_for_ports(t, node) / 0x1p20);
    }
    return true;
}

static void choose_schemes(fabric *f)
{
    const hpsk_congestion *c =
        f->seams.congestion.given ? seam_choice(&f->seams.congestion) : &dcqcn_scheme;
    f->congestion = c = c == &dctcp_scheme ? &paced_dctcp_scheme : c;
    f->switch_balancer = seam_choice(&f->seams.switch_balancer);
    f->telemetry_size = in_words(c->telemetry_size);
    f->sender_size = sizeof(pace) + c->state_size;
    f->roce.header_bytes = ROCE_HEADER + c->header_bytes;
    f->roce.ack_bytes = (uint32_t)fmax(ACK_HEADER + c->header_bytes, SHORTEST_FRAME);
}

/* The round trip counts a payload's time on each link, and no headers. */
static void describe_network(fabric *f)
{
    const topology *t = &f->topology;
    uint32_t payload = (uint32_t)f->roce.payload;
    double round_trip = longest_round_trip(t, payload - HEADER_BYTES);
    f->network = (hpsk_network){.round_trip = round_trip,
                                .line_rate = line_rate_of(t),
                                .target_delay = round_trip,
                                .hosts = t->hosts,
                                .packet_bytes = payload + f->roce.header_bytes,
                                .payload_bytes = payload,
                                .paths = 1,
                                .first_window = round_trip * line_rate_of(t),
                                .paced = true};
    f->timeout = f->roce.retransmit_after > 0
                     ? f->roce.retransmit_after
                     : fmax(USUAL_SILENCE, SILENT_ROUND_TRIPS * round_trip);
}

static void settle_links(fabric *f)
{
    topology *t = &f->topology;
    f->slack = INFINITY;
    for (port_class *c = t->classes; c < t->classes + t->class_count; c++) {
        double haste = fmax(1, 1 / c->byte_time / f->network.line_rate);
        f->slack = fmin(f->slack, c->latency / 2);
        c->pause_share = (float)fmin(1, f->roce.pause_share * haste);
        c->error_rate = c->error_rate > 0 ? c->error_rate : f->roce.error_rate;
    }
    for (uint32_t i = 0; f->roce.error_rate > 0 && i < t->first_wire[t->nodes]; i++)
        t->wires[i].lossy = t->loses_packets = true;
    f->roce.may_lose = t->loses_packets || f->switch_balancer->choose;
}

bool roce_settle(fabric *f)
{
    choose_schemes(f);
    describe_network(f);
    settle_links(f);
    if (f->roce.timely_low > f->roce.timely_high)
        return complain(&f->problem, NULL, 0, "--timely-low must not be above --timely-high");
    return transport_check(f) && place_roce_marks(f) && check_buffers(f);
}
