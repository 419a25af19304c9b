/* Fills a graph's tables, by a breadth-first search from each target. */
#include "topology/outages.h"
#include "topology/tables.h"

#include <math.h>
#include <stdlib.h>

typedef struct {
    span way;       /* the longest of its shortest paths to the target */
    span host_link; /* the longest that it has */
    uint32_t route; /* to the target before, which is often the same */
} waypoint;

typedef struct {
    topology *topology;
    epoch *epoch;
    problem *problem;
    waypoint *points; /* by node */
    uint32_t *links;  /* by node: to go to the target, or 0 if it is not reached yet */
    uint32_t *queue;
    uint32_t found;
    uint32_t farthest_region;
} search;

/* Round trips are compared for a packet of the usual size. */
static double time_of(span s)
{
    return s.delay + (SPRAY_PAYLOAD + 2 * HEADER_BYTES) * s.byte_time;
}

static bool lengthen(span *longest, span a, span b)
{
    span sum = {a.delay + b.delay, a.byte_time + b.byte_time};
    if (time_of(sum) <= time_of(*longest))
        return false;
    *longest = sum;
    return true;
}

static span span_of_host_wire(const topology *t, uint32_t number)
{
    const port_class *c = class_of(t, t->wires[number]);
    return (span){c->delay + c->latency, c->byte_time};
}

static void reach(search *s, uint32_t node, uint32_t links)
{
    s->links[node] = links;
    s->points[node].way = (span){0};
    s->queue[s->found++] = node;
}

static void start_from(search *s, const target *goal)
{
    const topology *t = s->topology;
    s->found = 0;
    for (uint32_t i = t->first_wire[goal->host]; i < t->first_wire[goal->host + 1]; i++)
        if (t->tables->columns[i].region == goal->place.region && !is_down(s->epoch, i) &&
            !s->links[t->wires[i].node])
            reach(s, t->wires[i].node, 1);

    /* Any host of those switches may be the destination. */
    for (uint32_t i = 0; i < s->found; i++)
        s->points[s->queue[i]].way = s->points[s->queue[i]].host_link;
}

/* Reaches a switch's neighbours, and writes its route. Returns the length of that. */
static uint32_t look_round(search *s, uint32_t node, uint32_t route[static MAX_PORTS + 1])
{
    const topology *t = s->topology;
    uint32_t links = route[0] = s->links[node];
    uint32_t length = 1;
    uint32_t first = t->first_wire[node];
    for (uint32_t i = first, end = t->first_wire[node + 1]; i < end; i++) {
        uint32_t next = t->wires[i].node;
        if (next < t->hosts || s->links[next] >= links || is_down(s->epoch, i))
            continue;
        if (s->links[next])
            route[length++] = i - first;
        else
            reach(s, next, links + 1);
    }
    return length;
}

static void measure(search *s, uint32_t node, const uint32_t *route, uint32_t length)
{
    const topology *t = s->topology;
    waypoint *here = &s->points[node];
    for (uint32_t i = 1; i < length; i++) {
        wire w = t->wires[t->first_wire[node] + route[i]];
        const port_class *c = class_of(t, w);
        lengthen(&here->way, s->points[w.node].way, (span){2 * c->delay, c->byte_time});
    }
    if (here->host_link.delay > 0 && lengthen(&t->tables->farthest, here->way, here->host_link))
        s->farthest_region = t->tables->rows[node].region;
}

static bool route_to(search *s, const target *goal)
{
    route_tables *tables = s->topology->tables;
    list_pool *hops = &tables->hops;
    uint32_t route[MAX_PORTS + 1];
    start_from(s, goal);
    for (uint32_t done = 0; done < s->found; done++) {
        uint32_t node = s->queue[done];
        uint32_t length = look_round(s, node, route);
        uint32_t *place = &s->points[node].route;
        if (!*place || list_length(hops, *place) != length ||
            memcmp(hops->words + *place, route, length * sizeof *route) != 0)
            *place = list_share(hops, route, length, s->problem);
        if (!*place)
            return false;
        s->epoch->routes[tables->rows[node].offset + goal->place.offset] = *place;
        tables->most_links = route[0] > tables->most_links ? route[0] : tables->most_links;
        if (!s->epoch->down)
            measure(s, node, route, length);
    }
    for (uint32_t i = 0; i < s->found; i++)
        s->links[s->queue[i]] = 0;
    return true;
}

static void measure_host_links(search *s)
{
    const topology *t = s->topology;
    for (uint32_t i = 0; i < t->first_wire[t->hosts]; i++) {
        uint32_t node = t->wires[i].node;
        lengthen(node < t->hosts ? &t->tables->farthest : &s->points[node].host_link,
                 span_of_host_wire(t, i), (span){0});
    }
}

static void find_line_rate(const search *s)
{
    const topology *t = s->topology;
    for (uint32_t i = 0; i < t->first_wire[t->hosts]; i++)
        if (t->tables->columns[i].region == s->farthest_region)
            t->tables->line_rate =
                fmax(t->tables->line_rate, 1 / class_of(t, t->wires[i])->byte_time);
}

bool tables_fill(topology *t, epoch *e, problem *p)
{
    search s = {t,
                e,
                p,
                allocate(p, t->nodes, sizeof *s.points),
                allocate(p, t->nodes, sizeof *s.links),
                allocate(p, t->nodes, sizeof *s.queue)};
    e->routes = allocate(p, t->tables->route_count, sizeof *e->routes);
    bool made = s.points && s.links && s.queue && e->routes;
    if (made && !e->down)
        measure_host_links(&s);
    for (uint32_t i = 0; made && i < t->tables->target_count; i++)
        made = route_to(&s, &t->tables->targets[i]);
    if (made && !e->down)
        find_line_rate(&s);
    free(s.points);
    free(s.links);
    free(s.queue);
    return made;
}
