#include "reports/deadlock.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#define ANY_WAITS "stuck_ports"
#define NAMED_SWITCHES 24
#define STUCK_ROUND_TRIPS 100
#define NO_WIRE UINT32_MAX

typedef struct {
    char text[40];
} label;

/* Ports count from 1 here, as in the file of pauses. */
static label label_of(const topology *t, uint32_t node, uint32_t port)
{
    label l;
    (void)snprintf(l.text, sizeof l.text, "stuck_%u_%u_behind", id_of(t, node), port + 1);
    return l;
}

/* For each port that pauses a switch, reports one port at which its packets are stuck: nothing else
 * moves here, or that port has long been paused. Routes in a tree can form no cycle. */
void report_waits(const visit *v, port_at_rest *ports, bool idle, uint32_t (*entrance)(packet))
{
    const topology *t = &v->fabric->topology;
    double since = idle ? INFINITY : v->now - STUCK_ROUND_TRIPS * v->fabric->network.round_trip;
    const cell *cells = v->core->pool.cells;
    for (uint32_t out = 0; is_graph(t) && out < v->level->most_ports; out++) {
        bool stuck = ports[out].paused && ports[out].free_at < since;
        for (uint32_t at = stuck ? ports[out].first : 0; at; at = cells[at].next) {
            uint32_t in = entrance(cells[at].packet);
            if (!ports[in].pausing || v->wires[in].node < t->hosts)
                continue;
            ports[in].pausing = false;
            hpsk_report_count(v->lp, ANY_WAITS, 1);
            hpsk_report_count(v->lp, label_of(t, (uint32_t)hpsk_self(v->lp), in).text, out + 1);
        }
    }
}

/* The paused wire that this one waits for. */
static uint32_t awaited(hpsk_simulation *simulation, const topology *t, uint32_t number)
{
    wire w = t->wires[number];
    double out = hpsk_result_number(simulation, label_of(t, w.node, w.port).text, NULL);
    return out > 0 ? t->first_wire[w.node] + (uint32_t)out - 1 : NO_WIRE;
}

static uint32_t wire_in_a_cycle(hpsk_simulation *simulation, const topology *t)
{
    uint32_t count = t->first_wire[t->nodes];
    uint32_t *reached_from = calloc(count, sizeof *reached_from);
    uint32_t found = NO_WIRE;
    for (uint32_t first = t->first_wire[t->hosts];
         reached_from && first < count && found == NO_WIRE; first++) {
        uint32_t at = first;
        for (; at != NO_WIRE && !reached_from[at]; at = awaited(simulation, t, at))
            reached_from[at] = first;
        if (at != NO_WIRE && reached_from[at] == first)
            found = at;
    }
    free(reached_from);
    return found;
}

void describe_deadlock(hpsk_simulation *simulation, const fabric *f, problem *words)
{
    const topology *t = &f->topology;
    uint32_t first = hpsk_result_number(simulation, ANY_WAITS, NULL) > 0
                         ? wire_in_a_cycle(simulation, t)
                         : NO_WIRE;
    if (first == NO_WIRE)
        return;
    char names[NAMED_SWITCHES * 12 + 1] = "";
    uint32_t length = 0;
    for (uint32_t at = first; length == 0 || at != first; at = awaited(simulation, t, at))
        if (++length <= NAMED_SWITCHES)
            (void)snprintf(names + strlen(names), sizeof names - strlen(names), " -> %u",
                           id_of(t, t->wires[at].node));
    complain(words, NULL, 0, "%s, in which each of %u switches waits for the next: %u%s%s",
             hpsk_summarise(simulation)->end_reason == HPSK_END_DRAINED
                 ? "a deadlock of pauses"
                 : "a cycle of pauses that may be a deadlock",
             length, id_of(t, t->wires[wire_back(t, first)].node), names,
             length > NAMED_SWITCHES ? " and so on" : "");
}
