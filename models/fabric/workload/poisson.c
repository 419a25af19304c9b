/* Flows that arrive at random, with sizes from a distribution. */
#include "../common/table.h"
#include "workload/schemes.h"
#include "workload/traffic.h"

#include <math.h>
#include <stdlib.h>

#define MAX_POINTS 1000000

/* So great a share of the flows is no larger than this. Between two points, sizes are uniform. */
typedef struct {
    double share, bytes;
} point;

typedef struct {
    point *points;
    size_t count, last_line;
} distribution;

static bool read_point(table *t, void *data)
{
    distribution *d = data;
    point read = {t->numbers[1], t->numbers[0]};
    if (!table_check_range(t, 0, 0, (double)MAX_FLOW_BYTES, false) ||
        !table_check_range(t, 1, 0, 100, false))
        return false;
    const point *before = d->count ? &d->points[d->count - 1] : &read;
    if (read.bytes < before->bytes || read.share < before->share)
        return table_complain(t,
                              "the %s falls, but each line gives a size in bytes and then the "
                              "share of flows that are no larger",
                              read.bytes < before->bytes ? "size" : "share");
    if (d->count == MAX_POINTS)
        return table_complain(t, "this is past the limit of %d sizes", MAX_POINTS);
    if (!make_room(t->problem, &d->points, d->count, sizeof read))
        return false;
    d->points[d->count++] = read;
    d->last_line = t->text.line;
    return true;
}

static bool read_distribution(distribution *d, const char *path, problem *p)
{
    static const column columns[] = {
        {"size|bytes|size_bytes|flow_size", true},
        {"share|cdf|cumulative|percent|percentile|fraction|probability", true}};
    if (!table_read(path, columns, 2, read_point, d, p))
        return false;
    if (d->count == 0 || d->points[d->count - 1].bytes < 1)
        return complain(p, path, 0, "there is no size of a byte or more in it");
    double whole = d->points[d->count - 1].share;
    if (fabs(whole - 1) > 1e-6 && fabs(whole - 100) > 1e-4)
        return complain(p, path, d->last_line, "the last share must be 1 or 100, not %.9g", whole);
    for (size_t i = 0; i < d->count; i++)
        d->points[i].share /= whole;
    return true;
}

/* The first point's share all has its size. */
static double mean_size(const distribution *d)
{
    double mean = d->points[0].share * d->points[0].bytes;
    for (const point *p = d->points + 1; p < d->points + d->count; p++)
        mean += (p->share - p[-1].share) * (p->bytes + p[-1].bytes) / 2;
    return fmax(mean, 1);
}

static uint64_t draw_size(const distribution *d, hpsk_lp *generator)
{
    size_t upper = hpsk_pick(generator, &d->points->share, d->count, sizeof(point));
    double high = d->points[upper].bytes;
    double low = d->points[upper ? upper - 1 : 0].bytes;
    return (uint64_t)fmax(round(low + hpsk_uniform(generator) * (high - low)), 1);
}

/* The hosts' processes are drawn as one, so that the flows are numbered in the order of time. */
static void add_flows(traffic *t, const distribution *d, const hpsk_demand *demand)
{
    hpsk_lp *generator = demand->generator;
    double rate = t->poisson.load * t->hosts * demand->network->line_rate / mean_size(d);
    if (rate * t->poisson.duration > MAX_FLOWS)
        complain(t->problem, NULL, 0,
                 "--load and --duration make about %.3g flows of the sizes in %s, past the limit "
                 "of %u",
                 rate * t->poisson.duration, t->poisson.sizes_path, MAX_FLOWS);
    for (double time = 0; !t->problem->text[0];) {
        time -= hpsk_log(1 - hpsk_uniform(generator)) / rate;
        if (!(time < t->poisson.duration))
            return;
        uint32_t source = (uint32_t)hpsk_integer(generator, t->hosts);
        uint32_t other = (uint32_t)hpsk_integer(generator, t->hosts - 1);
        hpsk_traffic_add(t, source, other + (other >= source), draw_size(d, generator), time);
    }
}

static const char *plan(traffic *t, const hpsk_demand *demand)
{
    distribution d = {0};
    if (read_distribution(&d, t->poisson.sizes_path, t->problem))
        add_flows(t, &d, demand);
    free(d.points);
    return t->problem->text[0] ? t->problem->text : NULL;
}

const hpsk_workload poisson_workload = {"--sizes", plan};
