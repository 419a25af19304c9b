#include "topology/outages.h"

#include <math.h>
#include <stdlib.h>

bool add_outage(topology *t, uint32_t number, double from, double until, problem *p)
{
    const uint32_t both[] = {number, wire_back(t, number)};
    for (int i = 0; i < 2; i++) {
        if (!make_room(p, &t->outages, t->outage_count, sizeof *t->outages))
            return false;
        t->outages[t->outage_count++] = (outage){both[i], from, until};
    }
    t->loses_packets |= from > 0 || until < INFINITY;
    return true;
}

static int compare_wires(const void *a, const void *b)
{
    uint32_t x = ((const outage *)a)->wire;
    uint32_t y = ((const outage *)b)->wire;
    return (x > y) - (x < y);
}

/* A link that is down at time 0 is known to be. */
static double known_at(double time, double delay)
{
    return time > 0 ? time + delay : 0;
}

/* Keeps the epochs in order. */
static bool begin_epoch(topology *t, double time, problem *p)
{
    uint32_t at = 0;
    while (at < t->epoch_count && t->epochs[at].begins < time)
        at++;
    if (time == INFINITY || (at < t->epoch_count && t->epochs[at].begins == time))
        return true;
    if (t->epoch_count == MAX_EPOCHS)
        return complain(p, NULL, 0, "links fail or are repaired at more than the limit of %d times",
                        MAX_EPOCHS);
    if (!make_room(p, &t->epochs, t->epoch_count, sizeof *t->epochs))
        return false;
    memmove(t->epochs + at + 1, t->epochs + at, (t->epoch_count++ - at) * sizeof *t->epochs);
    t->epochs[at] = (epoch){time};
    return true;
}

bool make_epochs(topology *t, double delay, problem *p)
{
    if (t->outage_count == 0)
        return true;
    qsort(t->outages, t->outage_count, sizeof *t->outages, compare_wires);
    const outage *end = t->outages + t->outage_count;
    for (const outage *o = t->outages; o < end; o++) {
        if (t->loses_packets)
            t->wires[o->wire].lossy = true;
        if (!begin_epoch(t, known_at(o->from, delay), p) ||
            !begin_epoch(t, known_at(o->until, delay), p))
            return false;
    }
    for (epoch *e = t->epochs; e < t->epochs + t->epoch_count; e++) {
        if (!(e->down = allocate(p, t->first_wire[t->nodes] / 64 + 1, sizeof *e->down)))
            return false;
        for (const outage *o = t->outages; o < end; o++)
            if (known_at(o->from, delay) <= e->begins && e->begins < known_at(o->until, delay))
                set_bit(e->down, o->wire);
    }
    return true;
}

const outage *first_outage(const topology *t, uint32_t number)
{
    const outage *found = t->outage_count ? bsearch(&(outage){number}, t->outages, t->outage_count,
                                                    sizeof *found, compare_wires)
                                          : NULL;
    while (found && found > t->outages && found[-1].wire == number)
        found--;
    return found;
}

bool is_cut(const topology *t, uint32_t number, double from, double until)
{
    for (const outage *o = first_outage(t, number);
         o && o < t->outages + t->outage_count && o->wire == number; o++)
        if (o->from < until && from < o->until)
            return true;
    return false;
}
