#include "topology/failures.h"

#include "fabric.h"
#include "topology/outages.h"
#include "topology/routing.h"

#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <strings.h>

static const char *parse_node(const char *text, node_name *name)
{
    for (name->level = 0; name->level < BY_ID; name->level++) {
        size_t length = strlen(level_names[name->level]);
        if (strncasecmp(text, level_names[name->level], length) == 0) {
            text += length;
            break;
        }
    }
    char *end;
    unsigned long number = strtoul(text, &end, 10);
    name->number = (uint32_t)number;
    return isdigit((unsigned char)*text) && number <= UINT32_MAX ? end : NULL;
}

const char *parse_ends(const char *text, link_failure *failure)
{
    failure->has_both_ends = true;
    text = parse_node(text, &failure->ends[0]);
    return text && *text == '-' ? parse_node(text + 1, &failure->ends[1]) : NULL;
}

#define refuse(f, failure, ...)                                                              \
    complain(&(f)->problem, (failure)->line ? (f)->traffic_path : "--fail", (failure)->line, \
             __VA_ARGS__)

static bool find_node(fabric *f, const link_failure *failure, int end, uint32_t *node)
{
    const topology *t = &f->topology;
    node_name name = failure->ends[end];
    if (is_graph(t) != (name.level == BY_ID))
        return refuse(f, failure, "in this topology, a link is named by %s",
                      is_graph(t) ? "the ids of its nodes, as in 3-17"
                                  : "its nodes' tiers and numbers, as in TOR0-AGG1 or host3-TOR0");
    uint32_t count = is_graph(t) ? t->nodes : t->levels[name.level].nodes;
    if (name.number >= count)
        return refuse(f, failure, "there is no %s%s %u, since the topology has %u",
                      is_graph(t) ? "node" : level_names[name.level],
                      is_graph(t) || name.level == 0 ? "" : " switch", name.number, count);
    *node =
        is_graph(t) ? t->nodes_by_id[name.number] : t->levels[name.level].first_node + name.number;
    return true;
}

static bool take_down(fabric *f, const link_failure *failure, uint32_t number)
{
    return add_outage(&f->topology, number, failure->from,
                      failure->until > 0 ? failure->until : INFINITY, &f->problem);
}

/* A link's number counts a switch's uplinks, or in the top tier its downlinks. */
static bool fail_numbered_link(fabric *f, const link_failure *failure, uint32_t node)
{
    const topology *t = &f->topology;
    node_name name = failure->ends[0];
    const level *l = &t->levels[name.level];
    uint32_t links = l->ports[UP] ? l->ports[UP] : l->ports[DOWN];
    if (failure->link >= links)
        return refuse(f, failure, "%s switch %u has no link %u: they are 0 to %u",
                      level_names[name.level], name.number, failure->link, links - 1);
    return take_down(f, failure, t->first_wire[node + 1] - links + failure->link);
}

static bool fail_links_between(fabric *f, const link_failure *failure, uint32_t a, uint32_t b)
{
    const topology *t = &f->topology;
    size_t before = t->outage_count;
    for (uint32_t i = t->first_wire[a]; i < t->first_wire[a + 1]; i++)
        if (t->wires[i].node == b && !take_down(f, failure, i))
            return false;
    char names[2][32];
    name_node(t, a, names[0], sizeof names[0]);
    name_node(t, b, names[1], sizeof names[1]);
    return t->outage_count > before ||
           refuse(f, failure, "no link joins %s and %s", names[0], names[1]);
}

static bool apply_failure(fabric *f, const link_failure *failure)
{
    if (failure->until > 0 && failure->until <= failure->from)
        return refuse(f, failure, "the repair at %g must come after the failure at %g",
                      failure->until, failure->from);
    if (f->protocol == PROTOCOL_LOSSLESS && (failure->from > 0 || failure->until > 0))
        return refuse(f, failure,
                      "a link cannot fail or be repaired during a run of --protocol lossless, "
                      "which never sends a packet again");
    uint32_t a = 0;
    uint32_t b = 0;
    if (!find_node(f, failure, 0, &a))
        return false;
    if (!failure->has_both_ends)
        return fail_numbered_link(f, failure, a);
    return find_node(f, failure, 1, &b) && fail_links_between(f, failure, a, b);
}

static bool apply_flag(fabric *f)
{
    const failure_flags *flags = &f->failures;
    if (!flags->links)
        return !flags->timed ||
               complain(&f->problem, NULL, 0, "--fail-at and --repair-at go with --fail");
    link_failure failure = {.from = flags->from, .until = flags->until};
    for (const char *rest = flags->links;; rest++) {
        rest = parse_ends(rest + strspn(rest, " "), &failure);
        if (!rest || !strchr(",+", *rest))
            return refuse(f, &failure,
                          "'%.80s' is not a list of links, such as TOR0-AGG1 or 3-17,4-17",
                          flags->links);
        if (!apply_failure(f, &failure))
            return false;
        if (!*rest)
            return true;
    }
}

bool apply_failures(fabric *f)
{
    for (uint32_t i = 0; i < f->traffic.failure_count; i++)
        if (!apply_failure(f, &f->traffic.failures[i]))
            return false;
    return apply_flag(f);
}

bool check_paths(fabric *f)
{
    const topology *t = &f->topology;
    const flow *end = f->traffic.flows + f->traffic.flow_count;
    for (const flow *each = f->traffic.flows; t->irregular && each < end; each++)
        if (isinf(path_opens(t, each->source, each->destination, 0)))
            return complain(&f->problem, f->traffic.path, each->line, "%s from host %u to host %u",
                            !is_graph(t)      ? "the failed links leave no shortest path"
                            : t->outage_count ? "no path of working links and switches leads"
                                              : "no path through switches leads",
                            id_of(t, each->source), id_of(t, each->destination));
    return true;
}
