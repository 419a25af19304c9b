/* Puts gates in order by a depth-first search, with a stack of its own since chains can be long. */
#include "netlist.h"

#include <stdio.h>
#include <stdlib.h>

#define LOOP_NETS_SHOWN 8

enum { UNSEEN, ON_PATH, PLACED };

typedef struct {
    netlist *netlist;
    uint32_t *path, *next_pin;
    uint8_t *marks;
    uint32_t placed;
} search;

/* The path runs from readers to drivers, so backwards it follows the signal. */
static bool complain_of_loop(const search *s, uint32_t depth, uint32_t net, problem *p)
{
    char *const *spelled = s->netlist->names.spelled;
    char loop[LOOP_NETS_SHOWN * 40] = "";
    int length = 0;
    for (int shown = 0; s->path[--depth] != net && shown < LOOP_NETS_SHOWN; shown++)
        length += snprintf(loop + length, sizeof loop - (size_t)length, "%.30s -> ",
                           spelled[s->path[depth]]);
    return complain(p, s->netlist->path, s->netlist->gates[net].line,
                    "combinational loop: %.30s -> %s%s%.30s", spelled[net], loop,
                    s->path[depth] == net ? "" : "... -> ", spelled[net]);
}

static bool place_from(search *s, uint32_t root, problem *p)
{
    const netlist *n = s->netlist;
    s->path[0] = root;
    for (uint32_t depth = 1; depth > 0;) {
        uint32_t net = s->path[depth - 1];
        const gate *g = &n->gates[net];
        s->marks[net] = ON_PATH;
        if (!is_combinational(g->kind) || s->next_pin[net] == g->fan_in) {
            s->marks[net] = PLACED;
            n->order[s->placed++] = net;
            depth--;
            continue;
        }
        uint32_t driver = n->pins[g->first_pin + s->next_pin[net]++];
        if (s->marks[driver] == ON_PATH)
            return complain_of_loop(s, depth, driver, p);
        if (s->marks[driver] == UNSEEN)
            s->path[depth++] = driver;
    }
    return true;
}

bool netlist_order(netlist *n, problem *p)
{
    uint32_t count = n->names.count;
    search s = {n, allocate(p, count, sizeof *s.path), allocate(p, count, sizeof *s.next_pin),
                allocate(p, count, sizeof *s.marks)};
    n->order = allocate(p, count, sizeof *n->order);
    bool sound = n->order && s.path && s.next_pin && s.marks;
    for (uint32_t net = 0; sound && net < count; net++)
        sound = s.marks[net] == PLACED || place_from(&s, net, p);
    free(s.path);
    free(s.next_pin);
    free(s.marks);
    return sound;
}
