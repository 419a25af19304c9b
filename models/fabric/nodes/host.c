/* A host's ports, which replies take first and flows then in turn. */
#include "nodes/host.h"

#include "nodes/losses.h"
#include "reports/writing.h"
#include "topology/routing.h"

#include <math.h>

#define CACHE_LINE 64
#define PREFETCHED_SENDER (6 * CACHE_LINE) /* with the default schemes' states */

static bool has_work(const host_port *port)
{
    return !port->paused && (port->replies.first || port->first_ready);
}

static void transmit(const moment *m, host_port *port, frame f)
{
    const port_class *c = class_of(&m->fabric->topology, port->wire);
    size_t telemetry_size = m->fabric->telemetry_size;
    uint32_t size = spray_size(f.head);
    if (m->fabric->protocol == PROTOCOL_LOSSLESS) {
        size = lossless_size(f.head);
        f.head.port = port->wire.port;
    }
    long_packet sent;
    sent.head = f.head;
    if (telemetry_size > 0)
        memcpy(sent.telemetry, f.telemetry, telemetry_size);
    double start = port->free_at;
    port->free_at += size * c->byte_time;
    if (port->wire.lossy &&
        loses(m->lp, m->host, (uint32_t)(port - m->host->ports), start, port->free_at))
        return;
    hpsk_send(m->lp, port->wire.node, port->free_at - m->now + c->delay, PACKET_ARRIVES, &sent,
              sizeof(packet) + telemetry_size);
}

/* Sends the packets whose turn has come by now, each at the time that it came. Returns when the
 * next is due. */
static double catch_up(const moment *m)
{
    host *h = m->host;
    double due = INFINITY;
    for (host_port *port = h->ports; port < h->ports + m->fabric->topology.levels[0].most_ports;
         port++) {
        for (long_packet p; port->free_at <= m->now && has_work(port);)
            if (port->replies.first)
                transmit(m, port, dequeue(&h->pool, &port->replies, m->fabric->telemetry_size));
            else if (senders_next(m, port, &p))
                transmit(m, port, (frame){p.head, p.telemetry});
        if (port->free_at < m->now)
            port->free_at = m->now;
        if (has_work(port) && port->free_at < due)
            due = port->free_at;
    }
    return due;
}

uint32_t host_route(const moment *m, uint32_t number, uint32_t destination)
{
    const topology *t = &m->fabric->topology;
    if (t->levels[0].most_ports == 1)
        return 0;
    uint32_t self = (uint32_t)hpsk_self(m->lp);
    uint32_t nic = m->fabric->traffic.flows[number].nic;
    uint16_t ports[MAX_PORTS];
    uint32_t count = nic ? working_ports(t, site_of(t, self), destination, m->now, ports) : 0;
    if (count > 0)
        return ports[(nic - 1) % count];
    packet p = {LOW_BITS(destination, HOST_BITS), LOW_BITS(number, FLOW_BITS)};
    return choose_port(t, site_of(t, self), hpsk_bits_at(0, self), p, m->now);
}

/* The new port may have stood idle, and catch_up may have passed it already. */
void host_reroute(const moment *m, sender *s)
{
    uint32_t number = host_route(m, s->flow, s->destination);
    if (number == s->port)
        return;
    s->port = (uint16_t)number;
    host_port *port = &m->host->ports[number];
    if (!has_work(port) && port->free_at < m->now)
        port->free_at = m->now;
    tick_after(m->lp, &m->host->next_tick, m->now, port->free_at, m->fabric->slack);
}

void host_reply(const moment *m, frame f)
{
    host_port *port = &m->host->ports[host_route(m, f.head.flow, f.head.destination)];
    enqueue(m->lp, &m->host->pool, &port->replies, f, m->fabric->telemetry_size);
}

static void arrive(const moment *m, frame f)
{
    if (f.head.type == ACK || f.head.type == NACK)
        sender_hear(m, f);
    else
        receiver_hear(m, f);
}

/* Most events need these, and would otherwise wait for them one by one. */
static void prefetch_flows(const host *h)
{
    const char *next =
        h->ports[0].last_ready ? (const char *)h->ports[0].last_ready : (const char *)h;
    for (size_t at = 0; at < PREFETCHED_SENDER; at += CACHE_LINE)
        __builtin_prefetch(next + at);
    __builtin_prefetch(h->first_inflows);
}

static void handle(hpsk_lp *lp, void *state, const hpsk_event *event)
{
    host *h = state;
    const moment m = {lp, hpsk_data(lp), h, event->time};
    const uint32_t *number = event->data;
    prefetch_flows(h);
    catch_up(&m);
    if (event->kind == PACKET_ARRIVES)
        arrive(&m, frame_of(event));
    else if (event->kind == TICK)
        h->next_tick = m.now == h->next_tick ? INFINITY : h->next_tick;
    else if (event->kind == FLOW_STARTS)
        sender_start(&m, *number);
    else if (event->kind == WORKLOAD_WAKES)
        m.fabric->traffic.workload->woken(&m, h->workload, *number);
    else if (event->kind == TIMER_EXPIRES)
        sender_check_timeout(&m, *number);
    else if (event->kind == GRANT_DUE)
        pacer_wake(&m);
    else
        h->ports[*number].paused = event->kind == PAUSE;
    host_rest(&m, catch_up(&m));
}

bool host_begin(const moment *m)
{
    hpsk_lp *lp = m->lp;
    host *h = m->host;
    const fabric *f = m->fabric;
    const traffic *t = &f->traffic;
    uint32_t self = (uint32_t)hpsk_self(lp);
    const host_share *share = &t->shares[self];
    if (self == 0)
        write_headings(lp);
    h->next_tick = INFINITY;
    for (uint32_t i = 0; i < ports_of(&f->topology, self); i++)
        h->ports[i].wire = f->topology.wires[f->topology.first_wire[self] + i];
    if (!make_flow_block(lp, h, share))
        return false;
    for (uint32_t i = 0; i < share->senders; i++) {
        const uint32_t *number = &t->by_source[share->first_flow + i];
        if (t->flows[*number].start != HPSK_HELD)
            hpsk_send(lp, self, t->flows[*number].start, FLOW_STARTS, number, sizeof *number);
    }
    if (t->workload->begin)
        t->workload->begin(m, h->workload);
    return t->workload->begin;
}

static void start(hpsk_lp *lp, void *state)
{
    const moment m = {lp, hpsk_data(lp), state, 0};
    if (host_begin(&m))
        host_rest(&m, catch_up(&m));
}

hpsk_lp_type host_type(const level *l)
{
    return (hpsk_lp_type){"host", sizeof(host) + l->most_ports * sizeof(host_port), .init = start,
                          .event = handle, .finish = host_finish};
}
