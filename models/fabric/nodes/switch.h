/* What both kinds of switch have. They queue packets at their outputs. */
#ifndef HPSK_MODELS_SWITCH_H
#define HPSK_MODELS_SWITCH_H

#include "nodes/node.h"
#include "reports/load.h"
#include "reports/ports.h"
#include "topology/routing.h"

/* What is kept of a port only in some runs. */
typedef struct {
    uint64_t sent;       /* bytes */
    port_record *record; /* or NULL */
} port_extras;

typedef struct {
    site site;
    port_extras *extras; /* for each port, and then the switch balancer's state; or NULL */
    uint64_t salt;
    cell_pool pool;
    load_meter meter;
} switch_core;

/* What a switch seldom touches, and so keeps behind its ports. */
typedef struct {
    uint64_t incidents[INCIDENTS];
    load_history history;
} switch_books;

/* A macro, because each kind of switch has its own type of port. */
#define BOOKS_OF(l, s) ((switch_books *)((s)->ports + (l)->most_ports))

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

static inline const port_class *class_at(const visit *v, uint32_t port)
{
    return class_of(&v->fabric->topology, v->wires[port]);
}

/* For the reports, a kind of switch calls these three, and gives each departure its `queued`. */

void note_incident(const visit *v, switch_books *books, uint32_t port, incident what);

/* When the bytes of data that wait at a port have changed, other than by a departure. */
static inline void note_queue(const visit *v, uint32_t port, uint64_t bytes)
{
    if (v->core->extras && v->core->extras[port].record)
        record_queue(v->core->extras[port].record, v->fabric, v->now, bytes);
}

/* When a port tells its neighbour to stop, or to go on. */
void note_pausing(const visit *v, switch_books *books, uint32_t port, bool pausing);

/* The bytes that a port has yet to send. It must first have caught up with the clock. */
typedef uint64_t backlog_finder(const visit *v, uint32_t port);

/* Those of the packet that is leaving. */
static inline uint64_t bytes_leaving(const visit *v, uint32_t port, double free_at)
{
    return free_at > v->now ? (uint64_t)((free_at - v->now) / class_at(v, port)->byte_time + 0.5)
                            : 0;
}

uint32_t balance(const visit *v, packet p, uint32_t hashed, backlog_finder *backlog);

/* Counts an arriving packet, and returns the port by which it is to leave. */
static inline uint32_t admit(const visit *v, const hpsk_event *event, packet p, uint32_t size,
                             backlog_finder *backlog)
{
    v->core->meter.bytes[UP] += event->sender < v->level->first_node ? size : 0;
    uint32_t port = choose_port(&v->fabric->topology, v->core->site, v->core->salt, p, v->now);
    return v->fabric->switch_balancer->choose && p.type == DATA ? balance(v, p, port, backlog)
                                                                : port;
}

/* A packet whose first bit leaves at `start`. */
typedef struct {
    uint32_t port, size;
    double start;
    uint64_t queued; /* bytes of data behind it */
} departure;

void transmit_with_extras(const visit *v, const departure *d, const frame *f, double delay);

/* Returns `end`, which is when its last bit has left. */
static inline double transmit_until(const visit *v, departure d, const frame *f, double end)
{
    wire w = v->wires[d.port];
    const port_class *c = class_of(&v->fabric->topology, w);
    v->core->meter.bytes[DOWN] += w.way == DOWN ? d.size : 0;
    if (v->core->extras)
        transmit_with_extras(v, &(departure){d.port, d.size, d.start, d.queued}, f,
                             end - v->now + c->delay);
    else
        hpsk_send(v->lp, w.node, end - v->now + c->delay, PACKET_ARRIVES, &f->head, sizeof f->head);
    return end;
}

static inline double transmit(const visit *v, departure d, const frame *f)
{
    return transmit_until(v, d, f, d.start + d.size * class_at(v, d.port)->byte_time);
}

#endif
