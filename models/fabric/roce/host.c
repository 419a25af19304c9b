/* A host of `roce`. It acknowledges each packet, and takes packets only in their order. */
#include "nodes/losses.h"
#include "roce/files.h"
#include "roce/sender.h"

#include <math.h>

static inline void transmit(const moment *m, host_port *port, frame f)
{
    const port_class *c = class_of(&m->fabric->topology, port->wire);
    size_t telemetry_size = m->fabric->telemetry_size;
    double start = port->free_at;
    port->free_at += time_to_send(m->fabric, roce_size(m->fabric, f.head), c->byte_time);
    if (port->wire.lossy &&
        loses(m->lp, m->host, (uint32_t)(port - m->host->ports), start, port->free_at))
        return;
    long_packet sent;
    sent.head = entering(f.head, port->wire.port);
    if (telemetry_size > 0)
        memcpy(sent.telemetry, f.telemetry, telemetry_size);
    hpsk_send(m->lp, port->wire.node, port->free_at - m->now + c->delay, PACKET_ARRIVES, &sent,
              sizeof(packet) + telemetry_size);
}

/* Sends the packets whose turn has come by now, each at the time that it came. Returns when the
 * next is due. */
static double serve(const moment *m, host_port *port)
{
    static const unsigned char blank[HPSK_MAX_TELEMETRY];
    while (port->replies.first && !(port->paused && m->fabric->roce.pause_acks)) {
        if (port->free_at > m->now)
            return port->free_at;
        transmit(m, port, dequeue(&m->host->pool, &port->replies, m->fabric->telemetry_size));
    }
    while (port->first_ready && !port->paused) {
        if (port->free_at > m->now)
            return port->free_at;
        sender *before;
        sender *s = paced_next(port, &before);
        double due = pace_of(s)->due;
        if (due > m->now)
            return due;
        port->free_at = due > port->free_at ? due : port->free_at;
        transmit(m, port, (frame){paced_take(m, s, before), blank});
    }
    return INFINITY;
}

static double catch_up(const moment *m)
{
    host_port *ports = m->host->ports;
    double soonest = INFINITY;
    for (host_port *port = ports; port < ports + m->fabric->topology.levels[0].most_ports; port++) {
        double due = serve(m, port);
        soonest = due < soonest ? due : soonest;
        if (port->free_at < m->now)
            port->free_at = m->now;
    }
    return soonest;
}

static void accept(const moment *m, inflow *in, uint32_t number, uint32_t bytes)
{
    const traffic *t = &m->fabric->traffic;
    in->expected++;
    in->bytes += bytes;
    in->owes_ack = false;
    if (m->fabric->counts_deliveries)
        account_delivery(m, bytes);
    if (in->bytes == t->flows[number].bytes && t->workload->received)
        t->workload->received(m, m->host->workload, number);
}

/* Each gap gets one NACK, and `owes_ack` says that it has had it. */
static void receive(const moment *m, frame f)
{
    packet p = f.head;
    const flow *whole = &m->fabric->traffic.flows[p.flow];
    inflow *in = inflow_at(m->host, whole->receiver);
    bool early = p.sequence > in->expected;
    if (early && in->owes_ack)
        return;
    if (early)
        in->owes_ack = true;
    else if (p.sequence == in->expected)
        accept(m, in, p.flow, payload_of(p));
    else
        m->host->duplicates++;
    f.head = (packet){LOW_BITS(whole->source, HOST_BITS),
                      p.flow,
                      .sequence = LOW_BITS(in->expected, SEQUENCE_BITS),
                      .type = early ? NACK : ACK,
                      .marked = p.marked,
                      .sent_ns = p.sent_ns};
    host_reply(m, f);
}

static void handle(hpsk_lp *lp, void *state, const hpsk_event *event)
{
    host *h = state;
    const moment m = {lp, hpsk_data(lp), h, event->time};
    const uint32_t *number = event->data;
    catch_up(&m);
    if (event->kind == PACKET_ARRIVES) {
        frame f = frame_of(event);
        (f.head.type == DATA ? receive : paced_hear)(&m, f);
    } else if (event->kind == TICK) {
        h->next_tick = m.now == h->next_tick ? INFINITY : h->next_tick;
    } else if (event->kind == FLOW_STARTS) {
        paced_start(&m, *number);
    } else if (event->kind == WORKLOAD_WAKES) {
        m.fabric->traffic.workload->woken(&m, h->workload, *number);
    } else if (event->kind == TIMER_EXPIRES) {
        paced_check_timeout(&m, *number);
    } else {
        h->ports[*number].paused = event->kind == PAUSE;
        write_pause(lp, event);
    }
    host_rest(&m, catch_up(&m));
}

static void start(hpsk_lp *lp, void *state)
{
    const moment m = {lp, hpsk_data(lp), state, 0};
    if (host_begin(&m))
        host_rest(&m, catch_up(&m));
}

hpsk_lp_type roce_host_type(const level *l)
{
    hpsk_lp_type type = host_type(l);
    type.init = start;
    type.event = handle;
    return type;
}
