#include "reports/slowdown.h"

#include "topology/paths.h"
#include "topology/routing.h"

#include <math.h>
#include <stdlib.h>

/* A link of a path. */
typedef struct {
    double byte_time;
    double ways; /* the paths that have parted by here; then the links that share this step */
} step;

typedef struct {
    step *steps;
    size_t count, room;
    double delay, byte_time; /* of all the steps */
} route;

static bool find_route(fabric *f, uint32_t node, uint32_t host, route *r)
{
    *r = (route){r->steps, .room = r->room};
    double ways = 1;
    double time = path_opens(&f->topology, node, host, 0);
    do {
        if (r->count == r->room && !make_room(&f->problem, &r->steps, r->room++, sizeof(step)))
            return false;
        uint32_t choices;
        wire w = quickest_wire(&f->topology, node, host, time, &choices);
        const port_class *c = class_of(&f->topology, w);
        ways *= choices;
        r->steps[r->count++] = (step){c->byte_time, ways};
        r->delay += c->delay;
        r->byte_time += c->byte_time;
        node = w.node;
    } while (node != host);
    return true;
}

/* A flow leaves its host by one port. From there on, its packets can use as many links at each step
 * as both the paths that have parted and those that have yet to meet allow. */
static void count_parallel_links(const fabric *f, route *out, const route *back)
{
    bool sprays = f->protocol == PROTOCOL_SPRAY && f->network.paths > 1;
    double ports = out->steps[0].ways;
    for (size_t i = 0; i < out->count; i++) {
        double meeting = i < back->count ? back->steps[back->count - 1 - i].ways : 1;
        out->steps[i].ways = sprays ? fmin(out->steps[i].ways / ports, meeting) : 1;
    }
}

/* Until every packet has been stored and forwarded, without the latencies. The full packets follow
 * each other at the pace of the slowest step so far. The last one, which may be shorter, waits for
 * them at each step that has one link, unless it has overtaken them all. */
static double sending_time(const route *r, uint32_t full_packets, double full, double last)
{
    double first_through = 0;
    double pace = 0;
    double last_through = 0;
    double all_through = 0;
    for (const step *s = r->steps; s < r->steps + r->count; s++) {
        bool ahead = last_through < first_through;
        double first_starts = ahead && s->ways == 1 ? last_through + last * s->byte_time : 0;
        first_through = fmax(first_through, first_starts) + full * s->byte_time;
        pace = fmax(pace, full * s->byte_time / s->ways);
        all_through = first_through + (full_packets - 1) * pace;
        if (s->ways == 1 && !ahead)
            last_through = fmax(last_through, all_through);
        last_through += last * s->byte_time;
    }
    return fmax(last_through, all_through);
}

static double time_alone(const fabric *f, const flow *whole, const route *out, const route *back)
{
    const hpsk_network *n = &f->network;
    uint32_t full_packets = packets_of(f, whole) - 1;
    uint64_t unused = (full_packets + 1ULL) * n->payload_bytes - whole->bytes;
    double last = (double)(n->packet_bytes - (f->protocol == PROTOCOL_LOSSLESS ? 0 : unused));
    return (full_packets ? sending_time(out, full_packets, n->packet_bytes, last)
                         : last * out->byte_time) +
           out->delay + (n->paced ? f->roce.ack_bytes : HEADER_BYTES) * back->byte_time +
           back->delay;
}

/* Such hosts have the same routes but for the last link's end. */
static bool are_alike(const topology *t, uint32_t a, uint32_t b)
{
    wire x = t->wires[t->first_wire[a]];
    wire y = t->wires[t->first_wire[b]];
    return a == b || (ports_of(t, a) == 1 && ports_of(t, b) == 1 && x.node == y.node &&
                      x.class_number == y.class_number);
}

bool time_flows_alone(fabric *f)
{
    const traffic *t = &f->traffic;
    route out = {0};
    route back = {0};
    bool found = true;
    const flow *before = NULL;
    for (uint32_t i = 0; i < t->flow_count; i++) {
        flow *each = &t->flows[t->by_source[i]];
        if (!before || !are_alike(&f->topology, before->source, each->source) ||
            !are_alike(&f->topology, before->destination, each->destination)) {
            found = find_route(f, each->source, each->destination, &out) &&
                    find_route(f, each->destination, each->source, &back);
            if (!found)
                break;
            count_parallel_links(f, &out, &back);
        }
        each->alone = (float)time_alone(f, each, &out, &back);
        before = each;
    }
    free(out.steps);
    free(back.steps);
    return found;
}

void report_completion(hpsk_lp *lp, const flow *whole, double completion)
{
    const char *size_class = whole->bytes < 10000     ? "slowdown_below_10kB"
                             : whole->bytes < 100000  ? "slowdown_from_10kB"
                             : whole->bytes < 1000000 ? "slowdown_from_100kB"
                                                      : "slowdown_from_1MB";
    hpsk_report_observation(lp, "completion_us", completion);
    hpsk_report_observation(lp, "slowdown", completion / whole->alone);
    hpsk_report_observation(lp, size_class, completion / whole->alone);
}
