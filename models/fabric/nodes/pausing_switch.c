/* The switch of `lossless`, with priority flow control. It counts the waiting bytes by the port
 * through which they came, and pauses the neighbour behind a port that has sent too many. */
#include "nodes/switch.h"
#include "reports/deadlock.h"

/* Waits shorter than this come from rounding, and need no event. */
#define INSTANT 1e-5

typedef struct {
    double free_at;
    packet_queue queue;
    uint64_t bytes_let_in;
    bool paused, pausing, ticking;
    uint32_t queued_bytes; /* only for the switch balancer and the reports */
} duplex_port;

typedef struct {
    switch_core core;
    duplex_port ports[];
} pausing_switch;

static void signal_neighbour(const visit *v, pausing_switch *s, uint32_t port, bool pausing)
{
    uint32_t far_port = v->wires[port].port;
    s->ports[port].pausing = pausing;
    note_pausing(v, BOOKS_OF(v->level, s), port, pausing);
    hpsk_send(v->lp, v->wires[port].node, class_at(v, port)->latency, pausing ? PAUSE : RESUME,
              &far_port, sizeof far_port);
}

static bool is_free(const visit *v, const duplex_port *p)
{
    return !p->paused && p->free_at < v->now + INSTANT;
}

static inline void forward(const visit *v, duplex_port *out, uint32_t port, frame f)
{
    f.head.port = v->wires[port].port;
    double start = out->free_at > v->now ? out->free_at : v->now;
    out->free_at =
        transmit(v, (departure){port, lossless_size(f.head), start, out->queued_bytes}, &f);
}

static uint64_t backlog_at(const visit *v, uint32_t port)
{
    const duplex_port *out = &((pausing_switch *)v->core)->ports[port];
    return out->queued_bytes + bytes_leaving(v, port, out->free_at);
}

static inline void serve(const visit *v, pausing_switch *s, uint32_t port)
{
    duplex_port *out = &s->ports[port];
    if (out->queue.first && is_free(v, out)) {
        frame f = dequeue(&s->core.pool, &out->queue, 0);
        packet p = f.head;
        out->queued_bytes -= lossless_size(p);
        duplex_port *in = &s->ports[p.port];
        in->bytes_let_in -= lossless_size(p);
        if (in->pausing && in->bytes_let_in < class_at(v, p.port)->low)
            signal_neighbour(v, s, p.port, false);
        forward(v, out, port, f);
    }
    if (out->queue.first && !out->paused && !out->ticking) {
        out->ticking = true;
        hpsk_send(v->lp, hpsk_self(v->lp), out->free_at - v->now, TICK, &port, sizeof port);
    }
}

static void arrive(const visit *v, pausing_switch *s, const hpsk_event *event)
{
    frame f = frame_of(event);
    packet p = f.head;
    uint32_t port = admit(v, event, p, lossless_size(p), backlog_at);
    duplex_port *out = &s->ports[port];
    if (!out->queue.first && is_free(v, out)) {
        forward(v, out, port, f);
        return;
    }
    enqueue(v->lp, &s->core.pool, &out->queue, f, 0);
    out->queued_bytes += lossless_size(p);
    note_queue(v, port, out->queued_bytes);
    duplex_port *in = &s->ports[p.port];
    in->bytes_let_in += lossless_size(p);
    if (!in->pausing && in->bytes_let_in > class_at(v, p.port)->high)
        signal_neighbour(v, s, p.port, true);
    if (!out->ticking)
        serve(v, s, port);
}

static void handle(hpsk_lp *lp, void *state, const hpsk_event *event)
{
    pausing_switch *s = state;
    const visit v = visit_switch(lp, &s->core, event->time);
    advance_meter(&v, BOOKS_OF(v.level, s));
    if (event->kind == PACKET_ARRIVES) {
        arrive(&v, s, event);
        return;
    }
    uint32_t port = *(const uint32_t *)event->data;
    if (event->kind == TICK)
        s->ports[port].ticking = false;
    else
        s->ports[port].paused = event->kind == PAUSE;
    serve(&v, s, port);
}

static void start(hpsk_lp *lp, void *state)
{
    switch_start(lp, &((pausing_switch *)state)->core);
}

static uint32_t entrance_of(packet p)
{
    return p.port;
}

static void finish(hpsk_lp *lp, void *state)
{
    pausing_switch *s = state;
    const visit v = visit_switch(lp, &s->core, hpsk_now(lp));
    port_at_rest ports[MAX_PORTS];
    bool idle = true;
    for (uint32_t i = 0; i < v.level->most_ports; i++) {
        const duplex_port *p = &s->ports[i];
        ports[i] = (port_at_rest){p->free_at, p->queue.first, p->paused, p->pausing};
        idle &= !p->ticking;
    }
    report_waits(&v, ports, idle, entrance_of);
    switch_finish(lp, &s->core, BOOKS_OF(v.level, s));
}

hpsk_lp_type pausing_switch_type(const level *l)
{
    return (hpsk_lp_type){"switch",
                          sizeof(pausing_switch) + l->most_ports * sizeof(duplex_port) +
                              sizeof(switch_books),
                          .init = start, .event = handle, .finish = finish};
}
