#include "fabric.h"

#include "nodes/losses.h"
#include "nodes/node.h"
#include "reports/slowdown.h"
#include "reports/unfinished.h"
#include "reports/writing.h"
#include "roce/config.h"
#include "roce/roce.h"
#include "workload/goal/job.h"

#include <stdio.h>
#include <stdlib.h>

static void make_types(fabric *f)
{
    static const char *const kind_names[] = {"packet",   "tick", "pause", "resume", "start",
                                             "time-out", "wake", "grant", NULL};
    const topology *t = &f->topology;
    for (uint32_t i = 0; i < t->level_count; i++) {
        const level *l = &t->levels[i];
        f->types[i] = f->protocol == PROTOCOL_ROCE ? (i == 0 ? roce_host_type : roce_switch_type)(l)
                      : i == 0                     ? host_type(l)
                      : f->protocol == PROTOCOL_SPRAY ? trimming_switch_type(l)
                                                      : pausing_switch_type(l);
        make_room_for_losses(t, &f->types[i]);
        f->types[i].kind_names = kind_names;
        f->types[i].describe = describe_event;
        f->types[i].save = mark_layout;
        f->types[i].load = i == 0 ? upgrade_host : upgrade_switch;
    }
    f->types[0].conservative = job_is_bulky(&f->traffic);
}

static const char *all_warnings(fabric *f)
{
    if (!f->warning.text[0])
        start_warning(f);
    size_t length = strlen(f->warning.text);
    if (f->notes.text[0])
        (void)snprintf(f->warning.text + length, sizeof f->warning.text - length, "%s%.590s",
                       length ? "; " : "", f->notes.text);
    return f->warning.text[0] ? f->warning.text : NULL;
}

static const char *configure(hpsk_model *model, const hpsk_settings *settings)
{
    fabric *f = model->data;
    f->warmup = settings->warmup;
    f->counts_deliveries = settings->series || settings->warmup > 0;
    if (f->problem.text[0] || !check_rdma_flags(f) || !read_traffic_file(f) || !make_topology(f) ||
        !transport_settle(f) || !make_traffic(f, settings->seed) || !transport_check_flows(f) ||
        !check_paths(f) || !time_flows_alone(f) || !declare_links(f, model))
        return f->problem.text;
    make_types(f);
    model->lps = f->topology.nodes;
    model->type_count = f->topology.level_count;
    model->warning = all_warnings(f);
    return NULL;
}

static unsigned type_of(hpsk_id id, const void *data)
{
    return level_of(&((const fabric *)data)->topology, (uint32_t)id);
}

static void name_of(hpsk_id id, char *name, size_t size, const void *data)
{
    name_node(&((const fabric *)data)->topology, (uint32_t)id, name, size);
}

hpsk_model fabric_model(fabric *f, const hpsk_schemes *own)
{
    *f = (fabric){0};
    seams_fill(&f->seams, own, &f->problem);
    list_flags(f, own ? own->flags : NULL);
    return (hpsk_model){.name = "fabric",
                        .summary = "A data-centre network, packet by packet, with times in "
                                   "microseconds. --output is a CSV file with a row for each flow.",
                        .type = f->types,
                        .data = f,
                        .type_of = type_of,
                        .flags = f->flags,
                        .configure = configure,
                        .name_of = name_of,
                        .review = review_unfinished};
}

void fabric_free(fabric *f)
{
    topology_free(&f->topology);
    traffic_free(&f->traffic);
    free(f->links);
}
