/* What follows from the protocol, the schemes and the topology: sizes, thresholds and time-outs. */
#include "congestion/schemes.h"
#include "nodes/sender.h"
#include "roce/roce.h"
#include "topology/paths.h"

#include <math.h>

/* htsim's defaults. */
#define TARGET_DELAY 0.75 /* of a round trip */
#define FIRST_WINDOW 1.5
#define DROPPING_QUEUE 5
#define MARKING_BEGINS 0.2
#define MARKING_IS_SURE 0.8
#define PATIENCE_US 15
#define PATIENCE_QUEUES 6
#define PAUSE_BYTES (15 * LOSSLESS_PAYLOAD)
#define RESUME_SHARE 0.8

/* While data waits, headers get at most this many times as much of a link, or they could starve it.
 */
#define HEADER_SHARE 3.0

static uint32_t in_bytes(const fabric *f, double packets)
{
    return (uint32_t)fmin(packets * f->network.packet_bytes, MAX_QUEUE_BYTES);
}

/* Marks follow the round trip, and not the queue, unless the queue is the smaller. A threshold that
 * is not given yields to one that is. */
static void place_marks(const fabric *f, port_class *c, double round_trip_packets)
{
    const transport_flags *t = &f->transport;
    double packets = fmin((double)c->queue_bytes / f->network.packet_bytes, round_trip_packets);
    double from = t->mark_from.given ? (double)t->mark_from.value : ceil(MARKING_BEGINS * packets);
    double to =
        t->mark_to.given ? (double)t->mark_to.value : fmax(from, ceil(MARKING_IS_SURE * packets));
    c->low = in_bytes(f, fmin(from, to));
    c->high = in_bytes(f, to);
}

static void size_queue(const fabric *f, port_class *c)
{
    if (f->protocol == PROTOCOL_LOSSLESS) {
        c->high = c->queue_bytes ? c->queue_bytes : PAUSE_BYTES;
        c->low = (uint32_t)(RESUME_SHARE * c->high);
        return;
    }
    const hpsk_network *n = &f->network;
    double packets = ceil(n->round_trip * n->line_rate / n->packet_bytes);
    if (f->transport.queue.given)
        c->queue_bytes = in_bytes(f, (double)f->transport.queue.value);
    else if (f->transport.queue_round_trips.given)
        c->queue_bytes = in_bytes(f, packets * (double)f->transport.queue_round_trips.value);
    else if (!c->queue_bytes || f->transport.overrides_queues)
        c->queue_bytes = in_bytes(f, n->trimming ? packets : DROPPING_QUEUE * packets);
    if (n->credits && c->level == 1 && c->way == DOWN)
        c->low = c->high = MAX_QUEUE_BYTES;
    else
        place_marks(f, c, packets);
}

/* The time-out is a round trip with every queue on the way out full, and then one more. Headers may
 * slow a queue to a quarter of its speed, so the patience is often longer. */
static void size_queues(fabric *f)
{
    topology *t = &f->topology;
    uint32_t largest = 0;
    f->slack = INFINITY;
    for (port_class *c = t->classes; c < t->classes + t->class_count; c++) {
        f->slack = fmin(f->slack, c->latency / 2);
        if (c->level == 0)
            continue;
        size_queue(f, c);
        if (f->protocol == PROTOCOL_SPRAY)
            shrink_if_degraded(c, f->network.packet_bytes);
        largest = c->queue_bytes > largest ? c->queue_bytes : largest;
    }
    f->timeout = add_full_queues(t, 2 * f->network.round_trip);
    f->patience =
        fmax(f->timeout, PATIENCE_US + PATIENCE_QUEUES * (largest / f->network.line_rate));
}

/* Over all levels, as they were built: failed and degraded links count in full. */
static double oversubscription(const topology *t)
{
    double worst[MAX_LEVELS] = {0};
    for (uint32_t node = t->hosts; node < t->nodes; node++) {
        double rates[2] = {0};
        for (uint32_t i = t->first_wire[node]; i < t->first_wire[node + 1]; i++) {
            const port_class *c = class_of(t, t->wires[i]);
            rates[t->wires[i].way] += 1 / c->byte_time / (c->degraded ? DEGRADED_SHARE : 1);
        }
        double *ratio = &worst[level_of(t, node)];
        if (rates[UP] > 0 && rates[DOWN] > rates[UP] * (1 + 1e-9))
            *ratio = fmax(*ratio, rates[DOWN] / rates[UP]);
    }
    double product = 1;
    for (uint32_t i = 1; i < t->level_count; i++)
        product *= fmax(worst[i], 1);
    return product;
}

static void choose_schemes(fabric *f)
{
    const seams *s = &f->seams;
    const hpsk_network *n = &f->network;
    f->switch_balancer = seam_choice(&s->switch_balancer);
    f->packets_per_ack = (uint32_t)ceil((double)f->transport.ack_every.value / n->packet_bytes);
    if (f->protocol == PROTOCOL_LOSSLESS)
        return;
    f->congestion = seam_choice(&s->congestion);
    f->balancer = seam_choice(&s->balancer);
    f->headers_in_a_row = (uint32_t)fmin(HEADER_SHARE * n->packet_bytes / HEADER_BYTES, UINT8_MAX);
    f->selective = !n->trimming || n->credits || f->transport.fast_recovery;
    f->oversubscription =
        n->credits && f->congestion == &no_scheme ? oversubscription(&f->topology) : 1;
    f->has_trailer = f->selective || n->paths > PATHS || f->packets_per_ack >> ARRIVAL_BITS;
    f->telemetry_size =
        in_words(f->congestion->telemetry_size) + (f->has_trailer ? sizeof(trailer) : 0);
    f->balancer_offset = in_words(f->congestion->state_size);
    f->sender_size =
        f->balancer_offset + f->balancer->state_size + f->balancer->path_size * n->paths;
    f->ledger_offset = in_words(f->sender_size);
    if (f->selective)
        f->sender_size = f->ledger_offset + sizeof(ledger);
}

static void describe_network(fabric *f)
{
    const topology *t = &f->topology;
    const transport_flags *flags = &f->transport;
    uint32_t size = f->protocol == PROTOCOL_SPRAY ? (uint32_t)flags->mtu.value : LOSSLESS_PACKET;
    double round_trip = longest_round_trip(t, size);
    hpsk_network *n = &f->network;
    *n = (hpsk_network){.round_trip = round_trip,
                        .line_rate = line_rate_of(t),
                        .hosts = t->hosts,
                        .packet_bytes = size,
                        .payload_bytes = size - HEADER_BYTES,
                        .paths = (uint32_t)flags->paths.value,
                        .trimming = flags->trimming,
                        .credits = flags->credits};
    n->target_delay =
        flags->target_given ? flags->target_delay : (n->trimming ? TARGET_DELAY : 1) * round_trip;
    n->first_window = flags->first_window.given ? (double)flags->first_window.value * size
                                                : FIRST_WINDOW * round_trip * n->line_rate;
}

bool transport_settle(fabric *f)
{
    if (f->protocol == PROTOCOL_ROCE)
        return roce_settle(f);
    describe_network(f);
    size_queues(f);
    choose_schemes(f);
    return transport_check(f);
}
