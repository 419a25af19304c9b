#include "nodes/losses.h"

#include "topology/outages.h"
#include "topology/routing.h"

#include <math.h>

void make_room_for_losses(const topology *t, hpsk_lp_type *type)
{
    type->state_size += t->loses_packets ? sizeof(uint64_t) : 0;
}

static uint64_t *losses_of(hpsk_lp *lp, void *state)
{
    const fabric *f = hpsk_data(lp);
    size_t size = f->types[level_of(&f->topology, (uint32_t)hpsk_self(lp))].state_size;
    return (uint64_t *)((char *)state + size) - 1;
}

bool loses(hpsk_lp *lp, void *state, uint32_t port, double start, double end)
{
    const topology *t = &((const fabric *)hpsk_data(lp))->topology;
    uint32_t number = t->first_wire[hpsk_self(lp)] + port;
    const port_class *c = class_of(t, t->wires[number]);
    bool lost = is_cut(t, number, start, end + c->latency) ||
                (c->error_rate > 0 && hpsk_uniform(lp) < c->error_rate);
    *losses_of(lp, state) += lost;
    return lost;
}

bool is_stranded(const fabric *f, uint32_t number, double now)
{
    const flow *whole = &f->traffic.flows[number];
    return f->topology.loses_packets &&
           isinf(path_opens(&f->topology, whole->source, whole->destination, now));
}

void report_losses(hpsk_lp *lp, void *state)
{
    if (((const fabric *)hpsk_data(lp))->topology.loses_packets)
        hpsk_report_count(lp, "lost", *losses_of(lp, state));
}
