/* What both kinds of switch have. They queue packets at their outputs. */
#ifndef HPSK_MODELS_SWITCH_H
#define HPSK_MODELS_SWITCH_H

#include "fabric.h"
#include "load.h"

typedef struct {
    site site;
    uint64_t salt;
    cell_pool pool;
    load_meter meter;
} switch_core;

/* What a switch seldom touches, and so keeps behind its ports. */
typedef struct {
    uint64_t marks, trims, drops, pauses;
    load_history history;
} switch_books;

/* A macro, because each kind of switch has its own type of port. */
#define BOOKS_OF(l, s) ((switch_books *)((s)->ports + port_count(l)))

/* An event at a switch. */
typedef struct {
    hpsk_lp *lp;
    const fabric *fabric;
    const level *level;
    const wire *wires;
    switch_core *core;
    double now;
} visit;

void switch_start(hpsk_lp *lp, switch_core *core);
void switch_finish(hpsk_lp *lp, switch_core *core, switch_books *books);

static inline visit visit_switch(hpsk_lp *lp, switch_core *core, double now)
{
    const fabric *f = hpsk_data(lp);
    const topology *t = &f->topology;
    return (visit){lp,   f,  &t->levels[core->site.level], &t->wires[core->site.first_wire],
                   core, now};
}

static inline void advance_meter(const visit *v, switch_books *books)
{
    if (v->now >= v->core->meter.bin_end)
        load_advance(&v->core->meter, &books->history, v->now);
}

static inline const direction *direction_at(const visit *v, uint32_t port)
{
    return &v->level->toward[port >= v->level->ports[DOWN]];
}

/* Counts an arriving packet, and returns the port by which it is to leave. */
static inline uint32_t admit(const visit *v, const hpsk_event *event, packet p, uint32_t size)
{
    v->core->meter.bytes[UP] += event->sender < v->level->first_node ? size : 0;
    return choose_port(&v->fabric->topology, v->core->site, v->core->salt, p);
}

/* Sends a packet whose first bit leaves at `start`. Returns when its last bit has left. */
static inline double transmit(const visit *v, uint32_t port, double start, packet p, uint32_t size)
{
    const direction *d = direction_at(v, port);
    double end = start + size * d->byte_time;
    v->core->meter.bytes[DOWN] += port < v->level->ports[DOWN] ? size : 0;
    hpsk_send(v->lp, v->wires[port].node, end - v->now + d->delay, PACKET_ARRIVES, &p, sizeof p);
    return end;
}

#endif
