#include "topology/paths.h"

#include "topology/routing.h"
#include "topology/tables.h"
#include "topology/tree.h"

#include <math.h>

double longest_round_trip(const topology *t, uint32_t packet_bytes)
{
    if (!is_graph(t))
        return tree_round_trip(t, packet_bytes);
    return t->tables->farthest.delay +
           (packet_bytes + HEADER_BYTES) * t->tables->farthest.byte_time;
}

double line_rate_of(const topology *t)
{
    return is_graph(t) ? t->tables->line_rate : 1 / class_of(t, t->wires[0])->byte_time;
}

wire quickest_wire(const topology *t, uint32_t node, uint32_t host, double time, uint32_t *choices)
{
    const wire *wires = &t->wires[t->first_wire[node]];
    *choices = 1;
    if (ports_of(t, node) == 1)
        return wires[0];
    uint16_t ports[MAX_PORTS];
    ports[0] = 0;
    *choices = working_ports(t, site_of(t, node), host, time, ports);
    wire best = wires[ports[0]];
    for (uint32_t i = 1; i < *choices; i++) {
        if (wires[ports[i]].class_number == best.class_number)
            continue;
        const port_class *a = class_of(t, wires[ports[i]]);
        const port_class *b = class_of(t, best);
        if (a->byte_time != b->byte_time ? a->byte_time < b->byte_time : a->delay < b->delay)
            best = wires[ports[i]];
    }
    return best;
}

hpsk_path path_between(const topology *t, uint32_t source, uint32_t destination,
                       uint32_t packet_bytes, uint32_t reply_bytes)
{
    double time = path_opens(t, source, destination, 0);
    if (isinf(time))
        return (hpsk_path){INFINITY, 0};
    hpsk_path path = {0, INFINITY};
    uint32_t node = source;
    do {
        uint32_t choices;
        wire w = quickest_wire(t, node, destination, time, &choices);
        const port_class *c = class_of(t, w);
        path.round_trip += 2 * c->delay + (packet_bytes + reply_bytes) * c->byte_time;
        path.least_rate = fmin(path.least_rate, 1 / c->byte_time);
        node = w.node;
    } while (node != destination);
    return path;
}

double add_full_queues(const topology *t, double time)
{
    double waits[MAX_LEVELS][2] = {{0}};
    double longest = 0;
    for (const port_class *c = t->classes; c < t->classes + t->class_count; c++) {
        double *wait = &waits[c->level][c->way];
        *wait = fmax(*wait, c->queue_bytes * c->byte_time);
        longest = fmax(longest, *wait);
    }
    if (is_graph(t))
        return time + t->tables->most_links * longest;
    for (uint32_t i = 1; i < t->level_count; i++)
        for (int way = DOWN; way <= UP; way++)
            time += waits[i][way];
    return time;
}
