/* From the flags to a topology. */
#include "fabric.h"
#include "topology/routing.h"

static const hpsk_topology fat_tree = {"fat-tree"};
const hpsk_topology *const shipped_topologies[] = {&fat_tree, &rails_topology, NULL};

static const char *clash_of_flags(const fabric *f, const hpsk_topology *chosen)
{
    const standard_tree *tree = &f->standard;
    if (!!f->topology_path + !!f->graph_path + f->seams.topology.given > 1)
        return "give only one of --topology, --graph and --network";
    if (f->topology_path && f->hosts_given)
        return "--topology replaces --hosts";
    if (f->topology_path && (tree->links_given || tree->tiers_given || tree->switches_given))
        return "--topology replaces --tiers, --link-speed, --link-latency and --switch-latency";
    if (f->graph_path && (f->hosts_given || tree->links_given))
        return "--graph replaces --hosts, --link-speed and --link-latency";
    if ((f->graph_path || chosen != &fat_tree) && (tree->tiers_given || f->degraded > 0))
        return "--tiers and --degraded go with a fat tree";
    if (f->rails.given && chosen != &rails_topology)
        return "--servers, --gpus, --leaf-servers, --spines, --spine-speed, --server-speed and "
               "--server-latency go with --network rails";
    return NULL;
}

/* A traffic file has been read by now, since it may give the size of the network. */
static uint32_t hosts_wanted(const fabric *f)
{
    const hpsk_topology *chosen = seam_choice(&f->seams.topology);
    uint32_t listed = f->traffic.hosts;
    if (!f->traffic.path || f->hosts_given)
        return (uint32_t)f->hosts;
    if (f->goal_path && chosen == &fat_tree)
        return standard_hosts_from(&f->standard, listed);
    if (f->goal_path && chosen == &rails_topology)
        return (uint32_t)((listed + f->rails.gpus - 1) / f->rails.gpus * f->rails.gpus);
    return listed;
}

static bool make_tree(fabric *f)
{
    problem *p = &f->problem;
    topology_plan plan;
    bool planned = f->topology_path ? plan_read(&plan, f->topology_path, p)
                                    : plan_standard(&plan, &f->standard, hosts_wanted(f),
                                                    f->hosts_given ? NULL : f->traffic.path,
                                                    f->traffic.hosts_line, p);
    if (!planned || !tree_build(&f->topology, &plan, p))
        return false;
    if (f->degraded > 0)
        tree_degrade(&f->topology, (uint32_t)f->degraded);
    return true;
}

static bool plan_graph(const fabric *f, const hpsk_topology *chosen, graph *g)
{
    const char *fault =
        chosen->plan(g, &(hpsk_blueprint){hosts_wanted(f), f->standard.gbps, f->standard.latency});
    if (fault)
        complain(g->problem, g->source, 0, "%s", fault);
    return !g->problem->text[0];
}

static bool make_graph(fabric *f, const hpsk_topology *chosen)
{
    topology *t = &f->topology;
    graph g = {&f->problem, f->graph_path ? f->graph_path : chosen->name, &f->rails};
    bool made = (f->graph_path ? graph_read(&g, &f->warning) : plan_graph(f, chosen, &g)) &&
                graph_build(t, &g, f->standard.switch_latency);
    graph_free(&g);
    if (made && f->hosts_given && t->hosts != f->hosts)
        return complain(&f->problem, g.source, 0, "--hosts is %u, but the topology has %u",
                        (unsigned)f->hosts, t->hosts);
    if (made && t->loses_packets && f->protocol == PROTOCOL_LOSSLESS)
        return complain(&f->problem, g.source, 0,
                        "a link's error rate must be 0 with --protocol lossless, which never sends "
                        "a packet again");
    return made;
}

bool make_topology(fabric *f)
{
    const hpsk_topology *chosen = seam_choice(&f->seams.topology);
    const char *clash = clash_of_flags(f, chosen);
    if (clash)
        return complain(&f->problem, NULL, 0, "%s", clash);
    return (f->graph_path || chosen != &fat_tree ? make_graph(f, chosen) : make_tree(f)) &&
           apply_failures(f) && make_routes(&f->topology, f->failures.reroute_delay, &f->problem);
}

static bool renumber_host(fabric *f, const flow *each, uint32_t *host)
{
    const topology *t = &f->topology;
    if (t->nodes_by_id[*host] >= t->hosts)
        return complain(&f->problem, f->traffic.path, each->line, "node %u is a switch, not a host",
                        *host);
    *host = t->nodes_by_id[*host];
    return true;
}

/* Its Nodes may count the switches too, since the hosts' ids need not be the lowest. */
bool renumber_hosts(fabric *f)
{
    const topology *t = &f->topology;
    traffic *listed = &f->traffic;
    if (!is_graph(t) || (listed->hosts != t->hosts && listed->hosts != t->nodes))
        return true;
    listed->hosts = t->hosts;
    for (flow *each = listed->flows; each < listed->flows + listed->flow_count; each++)
        if (!renumber_host(f, each, &each->source) || !renumber_host(f, each, &each->destination))
            return false;
    return true;
}
