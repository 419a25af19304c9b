/* The switch of `lossless`, with priority flow control. It counts the waiting bytes by the port
 * through which they came, and pauses the neighbour behind a port that has sent too many. */
#include "switch.h"

/* Waits shorter than this come from rounding, and need no event. */
#define INSTANT 1e-5

typedef struct {
    double free_at;
    packet_queue queue;
    uint64_t bytes_let_in;
    bool paused, pausing, ticking;
} duplex_port;

typedef struct {
    switch_core core;
    duplex_port ports[];
} pausing_switch;

static void signal_neighbour(const visit *v, pausing_switch *s, uint32_t port, bool pausing)
{
    uint32_t far_port = v->wires[port].port;
    s->ports[port].pausing = pausing;
    BOOKS_OF(v->level, s)->pauses += pausing;
    hpsk_send(v->lp, v->wires[port].node, direction_at(v, port)->latency, pausing ? PAUSE : RESUME,
              &far_port, sizeof far_port);
}

static bool is_free(const visit *v, const duplex_port *p)
{
    return !p->paused && p->free_at < v->now + INSTANT;
}

static void forward(const visit *v, duplex_port *out, uint32_t port, packet p)
{
    p.port = v->wires[port].port;
    out->free_at =
        transmit(v, port, out->free_at > v->now ? out->free_at : v->now, p, lossless_size(p));
}

static inline void serve(const visit *v, pausing_switch *s, uint32_t port)
{
    duplex_port *out = &s->ports[port];
    if (out->queue.first && is_free(v, out)) {
        packet p = dequeue(&s->core.pool, &out->queue);
        duplex_port *in = &s->ports[p.port];
        in->bytes_let_in -= lossless_size(p);
        if (in->pausing && in->bytes_let_in < direction_at(v, p.port)->low)
            signal_neighbour(v, s, p.port, false);
        forward(v, out, port, p);
    }
    if (out->queue.first && !out->paused && !out->ticking) {
        out->ticking = true;
        hpsk_send(v->lp, hpsk_self(v->lp), out->free_at - v->now, TICK, &port, sizeof port);
    }
}

static void arrive(const visit *v, pausing_switch *s, const hpsk_event *event)
{
    packet p = *(const packet *)event->data;
    uint32_t port = admit(v, event, p, lossless_size(p));
    duplex_port *out = &s->ports[port];
    if (!out->queue.first && is_free(v, out)) {
        forward(v, out, port, p);
        return;
    }
    enqueue(v->lp, &s->core.pool, &out->queue, p);
    duplex_port *in = &s->ports[p.port];
    in->bytes_let_in += lossless_size(p);
    if (!in->pausing && in->bytes_let_in > direction_at(v, p.port)->high)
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

static void finish(hpsk_lp *lp, void *state)
{
    pausing_switch *s = state;
    switch_finish(lp, &s->core, BOOKS_OF(visit_switch(lp, &s->core, 0).level, s));
}

hpsk_lp_type pausing_switch_type(const level *l)
{
    return (hpsk_lp_type){"switch",
                          sizeof(pausing_switch) + port_count(l) * sizeof(duplex_port) +
                              sizeof(switch_books),
                          .init = start, .event = handle, .finish = finish};
}
