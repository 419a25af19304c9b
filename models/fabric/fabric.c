#include "fabric.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

/* htsim's defaults. */
#define MARKING_BEGINS 0.2 /* of a queue */
#define MARKING_IS_SURE 0.8
#define PAUSE_BYTES (15 * LOSSLESS_PAYLOAD)
#define RESUME_SHARE 0.8

/* A start as late as this was probably meant in picoseconds, as older scripts write them. */
#define DOUBTFUL_START 1e6

static const char *const tier_names[MAX_TIERS] = {"TOR", "AGG", "CORE"};

static bool make_traffic(fabric *f, uint32_t hosts, uint64_t seed)
{
    pattern wanted = {f->pattern, hosts, (uint32_t)f->concurrent, f->flow_bytes,
                      hpsk_generator_create(seed, 0)};
    if (!wanted.dice)
        return complain(&f->problem, NULL, 0, "out of memory");
    bool made = f->traffic_path ? traffic_read(&f->traffic, f->traffic_path, &f->problem)
                                : traffic_generate(&f->traffic, &wanted, &f->problem);
    hpsk_generator_destroy(wanted.dice);
    return made && traffic_complete(&f->traffic, &f->problem);
}

static bool make_network(fabric *f, uint64_t seed)
{
    problem *p = &f->problem;
    const traffic *t = &f->traffic;
    if (f->traffic_path && (f->generated || f->hosts_given || f->concurrent_given))
        return complain(p, NULL, 0,
                        "--traffic replaces --generate, --hosts, --flow-size and --concurrent");
    if (f->topology_path && f->hosts_given)
        return complain(p, NULL, 0, "--topology replaces --hosts");
    if (f->concurrent_given && f->pattern != ALL_TO_ALL)
        return complain(p, NULL, 0, "--concurrent goes with --generate all-to-all");
    topology_plan plan = {(uint32_t)f->hosts};
    if ((f->topology_path && !plan_read(&plan, f->topology_path, p)) ||
        !make_traffic(f, plan.hosts, seed) ||
        (!f->topology_path && !plan_standard(&plan, t->hosts, t->path, t->hosts_line, p)))
        return false;
    if (t->hosts != plan.hosts)
        return complain(p, t->path, t->hosts_line, "Nodes is %u, but the topology has %u hosts",
                        t->hosts, plan.hosts);
    return topology_build(&f->topology, &plan, p);
}

/* A link's number counts a switch's uplinks, or in the top tier its downlinks. */
static bool apply_failure(fabric *f, const link_failure *failure)
{
    topology *t = &f->topology;
    const level *l = &t->levels[failure->tier + 1];
    const char *name = tier_names[failure->tier];
    uint32_t links = l->ports[UP] ? l->ports[UP] : l->ports[DOWN];
    if (failure->node >= l->nodes)
        return complain(&f->problem, f->traffic_path, failure->line,
                        "there is no %s switch %u, since the topology has %u", name, failure->node,
                        l->nodes);
    if (failure->link >= links)
        return complain(&f->problem, f->traffic_path, failure->line,
                        "%s switch %u has no link %u: they are 0 to %u", name, failure->node,
                        failure->link, links - 1);
    fail_link(t, l->first_node + failure->node, port_count(l) - links + failure->link);
    return true;
}

static bool apply_failures(fabric *f)
{
    const traffic *t = &f->traffic;
    for (uint32_t i = 0; i < t->failure_count; i++)
        if (!apply_failure(f, &t->failures[i]))
            return false;
    for (const flow *each = t->flows; t->failure_count && each < t->flows + t->flow_count; each++)
        if (!leads_to(&f->topology, site_of(&f->topology, each->source), 0, each->destination))
            return complain(&f->problem, t->path, each->line,
                            "the failed links leave no shortest path from host %u to host %u",
                            each->source, each->destination);
    return true;
}

static void size_queue(const fabric *f, direction *d)
{
    if (f->protocol == PROTOCOL_LOSSLESS) {
        d->high = d->queue_bytes ? d->queue_bytes : PAUSE_BYTES;
        d->low = (uint32_t)(RESUME_SHARE * d->high);
        return;
    }
    double packets = ceil(f->rules.round_trip * f->rules.bytes_per_us / SPRAY_PACKET);
    if (!d->queue_bytes)
        d->queue_bytes = (uint32_t)fmin(packets * SPRAY_PACKET, MAX_QUEUE_BYTES);
    packets = (double)d->queue_bytes / SPRAY_PACKET;
    d->low = (uint32_t)ceil(MARKING_BEGINS * packets) * SPRAY_PACKET;
    d->high = (uint32_t)ceil(MARKING_IS_SURE * packets) * SPRAY_PACKET;
}

/* The time-out is a round trip with every queue on the way out full, and then one more. */
static void set_protocol(fabric *f)
{
    topology *t = &f->topology;
    bool sprays = f->protocol == PROTOCOL_SPRAY;
    f->payload = sprays ? SPRAY_PAYLOAD : LOSSLESS_PAYLOAD;
    f->rules =
        rules_for(longest_round_trip(t, SPRAY_PACKET), 1 / t->levels[0].toward[UP].byte_time);
    f->timeout = 2 * f->rules.round_trip;
    f->slack = INFINITY;
    f->types[0] = host_type();
    for (uint32_t i = 1; i < t->level_count; i++) {
        level *l = &t->levels[i];
        for (int way = DOWN; way <= UP; way++) {
            size_queue(f, &l->toward[way]);
            f->timeout += l->toward[way].queue_bytes * l->toward[way].byte_time;
        }
        f->slack = fmin(f->slack, l->toward[DOWN].latency / 2);
        f->types[i] = sprays ? trimming_switch_type(l) : pausing_switch_type(l);
    }
}

static const char *start_warning(fabric *f)
{
    const traffic *t = &f->traffic;
    for (const flow *each = t->flows; each < t->flows + t->flow_count; each++)
        if (each->start >= DOUBTFUL_START) {
            complain(&f->warning, t->path, each->line,
                     "start is read in microseconds, so this flow begins after %g seconds",
                     each->start / 1e6);
            return f->warning.text;
        }
    return NULL;
}

static const char *configure(hpsk_model *model, const hpsk_settings *settings)
{
    fabric *f = model->data;
    if (!make_network(f, settings->seed) || !apply_failures(f))
        return f->problem.text;
    set_protocol(f);
    if (!declare_links(f, model))
        return f->problem.text;
    model->lps = f->topology.nodes;
    model->type_count = f->topology.level_count;
    model->warning = start_warning(f);
    return NULL;
}

static unsigned type_of(hpsk_id id, const void *data)
{
    return level_of(&((const fabric *)data)->topology, (uint32_t)id);
}

static void name_of(hpsk_id id, char *name, size_t size, const void *data)
{
    const level *levels = ((const fabric *)data)->topology.levels;
    unsigned number = type_of(id, data);
    (void)snprintf(name, size, "%s %u", number ? tier_names[number - 1] : "host",
                   (uint32_t)id - levels[number].first_node);
}

hpsk_model fabric_model(fabric *f)
{
    *f = (fabric){
        .hosts = 128,
        .flow_bytes = 2000000,
        .concurrent = 1,
        .flags = {
            {"--traffic", HPSK_FLAG_INPUT, &f->traffic_path, "FILE",
             "flows, in htsim's .cm format"},
            {"--topology", HPSK_FLAG_INPUT, &f->topology_path, "FILE",
             "switches, in htsim's .topo format [a fat tree at 100 Gbit/s and 1 us a link]"},
            {"--protocol", HPSK_FLAG_CHOICE, &f->protocol, "spray|lossless",
             "spray packets and trim them, or keep to one path and pause"},
            {"--generate", HPSK_FLAG_CHOICE, &f->pattern,
             "permutation|incast|all-to-all|all-reduce",
             "the traffic, without a file [permutation]", .given = &f->generated},
            {"--hosts", HPSK_FLAG_COUNT, &f->hosts, "N",
             "without files: 16, 54, 128, 250, 432, 686, 1024 and so on [128]", 2, MAX_HOSTS,
             &f->hosts_given},
            {"--flow-size", HPSK_FLAG_BYTES, &f->flow_bytes, "BYTES",
             "of each generated flow, or of the vector that is reduced [2000000]", 1,
             MAX_FLOW_BYTES, &f->generated},
            {"--concurrent", HPSK_FLAG_COUNT, &f->concurrent, "N",
             "flows that each host of an all-to-all sends at once [1]", 1, MAX_HOSTS,
             &f->concurrent_given},
            {"--html", HPSK_FLAG_OUTPUT, &f->page_path, "FILE",
             "a page of completion times and of each tier's load"},
        }};
    return (hpsk_model){.name = "fabric",
                        .summary = "A data-centre network, packet by packet, with times in "
                                   "microseconds. --output is a CSV file with a row for each flow.",
                        .type = f->types,
                        .data = f,
                        .type_of = type_of,
                        .flags = f->flags,
                        .configure = configure,
                        .name_of = name_of};
}

void fabric_free(fabric *f)
{
    topology_free(&f->topology);
    traffic_free(&f->traffic);
    free(f->links);
}
