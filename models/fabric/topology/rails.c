/* A rail-optimised cluster. Each GPU is a host with two ports. One leads to the switch inside its
 * server. The other leads to a leaf that it shares with the GPUs of the same number in other
 * servers, and every leaf has a link to every spine. */
#include "topology/graph.h"

static const char *plan(hpsk_graph *g, const hpsk_blueprint *wanted)
{
    const rail_shape *shape = g->rails;
    uint64_t all = shape->servers ? shape->servers * shape->gpus : wanted->hosts;
    if (all % shape->gpus)
        return "the hosts must be a multiple of --gpus";
    if (all > MAX_HOSTS)
        return "the GPUs are past the limit of 1048576 hosts";
    uint32_t hosts = (uint32_t)all;
    uint32_t gpus = (uint32_t)shape->gpus;
    uint32_t servers = hosts / gpus;
    uint32_t group = shape->leaf_servers < servers ? (uint32_t)shape->leaf_servers : servers;
    uint32_t leaves = (servers + group - 1) / group * gpus;
    uint32_t spines = shape->spines ? (uint32_t)shape->spines : group;
    if (leaves > MAX_PORTS || group + spines > MAX_PORTS)
        return "a leaf or a spine is past the limit of 1024 ports; see --leaf-servers and --spines";

    hpsk_graph_add_hosts(g, hosts);
    uint32_t first_inner = hpsk_graph_add_switches(g, servers);
    uint32_t first_leaf = hpsk_graph_add_switches(g, leaves);
    uint32_t first_spine = hpsk_graph_add_switches(g, spines);
    for (uint32_t host = 0; host < hosts; host++) {
        uint32_t server = host / gpus;
        hpsk_graph_add_link(g, host, first_leaf + server / group * gpus + host % gpus, wanted->gbps,
                            wanted->latency, 0);
        hpsk_graph_add_link(g, host, first_inner + server, shape->server_gbps,
                            shape->server_latency, 0);
    }
    double spine_gbps = shape->spine_gbps > 0 ? shape->spine_gbps : wanted->gbps;
    for (uint32_t leaf = 0; leaf < leaves; leaf++)
        for (uint32_t spine = 0; spine < spines; spine++)
            hpsk_graph_add_link(g, first_leaf + leaf, first_spine + spine, spine_gbps,
                                wanted->latency, 0);
    return NULL;
}

const hpsk_topology rails_topology = {"rails", plan};
