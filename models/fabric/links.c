/* What the kernel is told of who talks to whom: each wire, and the triggers that cross hosts. */
#include "fabric.h"

#include <stdlib.h>

#define IDLE_TRAFFIC 1e-3

/* For each node, the packets that pass between the hosts below it and all others. */
static void count_crossings(const fabric *f, double *crossings)
{
    const topology *t = &f->topology;
    for (const flow *each = f->traffic.flows; each < f->traffic.flows + f->traffic.flow_count;
         each++)
        for (const level *l = t->levels; l->ports[UP] > 0; l++) {
            uint32_t from = each->source / l->hosts * l->siblings;
            uint32_t to = each->destination / l->hosts * l->siblings;
            double packets = from != to ? packets_of(f, each) : 0;
            crossings[l->first_node + from] += packets;
            crossings[l->first_node + to] += packets;
        }
}

static size_t link_wires(const fabric *f, const double *crossings, hpsk_link *links)
{
    const topology *t = &f->topology;
    size_t count = 0;
    for (const level *l = t->levels; l->ports[UP] > 0; l++)
        for (uint32_t index = 0; index < l->nodes; index++) {
            uint32_t node = l->first_node + index;
            double lookahead = l->toward[UP].latency - f->slack;
            double packets = crossings[node - index % l->siblings] / l->siblings / l->ports[UP];
            const wire *up = &t->wires[site_of(t, node).first_wire + l->ports[DOWN]];
            for (uint32_t i = 0; i < l->ports[UP]; i += l[1].bundle) {
                double expected = IDLE_TRAFFIC + packets * l[1].bundle;
                links[count++] = (hpsk_link){node, up[i].node, lookahead, expected};
                links[count++] = (hpsk_link){up[i].node, node, lookahead, expected};
            }
        }
    return count;
}

/* Triggers take no time. With `links` NULL, this only counts. */
static size_t link_triggers(const traffic *t, hpsk_link *links)
{
    size_t count = 0;
    for (const flow *f = t->flows; f < t->flows + t->flow_count; f++) {
        const trigger *uses[] = {&t->triggers[f->started_by],
                                 &t->triggers[f->fires_when_acknowledged],
                                 &t->triggers[f->fires_when_received]};
        const hpsk_link wanted[] = {{uses[0]->host, f->source},
                                    {f->source, uses[1]->host},
                                    {f->destination, uses[2]->host}};
        for (size_t i = 0; i < sizeof uses / sizeof uses[0]; i++) {
            if (uses[i] == t->triggers || uses[i]->targets == 0 || wanted[i].from == wanted[i].to)
                continue;
            if (links)
                links[count] = wanted[i];
            count++;
        }
    }
    return count;
}

bool declare_links(fabric *f, hpsk_model *model)
{
    const topology *t = &f->topology;
    double *crossings = allocate(&f->problem, t->nodes, sizeof *crossings);
    f->links =
        allocate(&f->problem, t->wire_count + link_triggers(&f->traffic, NULL), sizeof *f->links);
    bool made = crossings && f->links;
    if (made) {
        count_crossings(f, crossings);
        size_t count = link_wires(f, crossings, f->links);
        model->link_count = count + link_triggers(&f->traffic, f->links + count);
        model->links = f->links;
    }
    free(crossings);
    return made;
}
