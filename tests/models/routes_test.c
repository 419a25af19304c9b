/* The fabric's next hops, against distances that are found by brute force. */
#include "harness.h"
#include "models/fabric/fabric.h"
#include "topology/outages.h"
#include "topology/paths.h"
#include "topology/routing.h"

#define MOST_NODES 128
#define FAR 1000

static uint64_t seed, draws;

static uint32_t draw(uint32_t below)
{
    return (uint32_t)(hpsk_bits_at(seed, draws++) % below);
}

static void random_tree(topology *t, problem *p)
{
    topology_plan plan = {.hosts = 1, .tiers = 2 + draw(2)};
    for (uint32_t i = 0; i < plan.tiers; i++) {
        uint32_t children = 2 + draw(2);
        uint32_t bundle = i > 0 ? 1 + draw(2) : 1;
        plan.hosts *= children;
        plan.tier[i] = (tier_plan){{children * bundle}, bundle, 100, 1000};
        if (i > 0)
            plan.tier[i - 1].radix[UP] = (1 + draw(3)) * bundle;
    }
    ck_assert(tree_build(t, &plan, p));
}

static void random_graph(topology *t, problem *p)
{
    graph g = {p};
    hpsk_graph_add_switches(&g, 6);
    uint32_t first_host = hpsk_graph_add_hosts(&g, 10);
    hpsk_graph_add_switches(&g, 6);
    hpsk_graph_add_link(&g, first_host, 0, 100, 1, 0);
    for (uint32_t links = 15 + draw(40); links > 0; links--) {
        uint32_t a = draw(g.vertex_count);
        hpsk_graph_add_link(&g, a, (a + 1 + draw(g.vertex_count - 1)) % g.vertex_count, 100, 1, 0);
    }
    ck_assert(graph_build(t, &g, 0));
    graph_free(&g);
}

static bool may_cross(const topology *t, uint32_t number, uint32_t host, double time)
{
    uint32_t next = t->wires[number].node;
    return (next == host || next >= t->hosts) && !is_cut(t, number, time, time + 0.1);
}

static void find_distances(const topology *t, uint32_t host, double time, int *distances)
{
    for (uint32_t node = 0; node < t->nodes; node++)
        distances[node] = node == host ? 0 : FAR;
    for (uint32_t pass = 0; pass < 16; pass++)
        for (uint32_t node = 0; node < t->nodes; node++)
            for (uint32_t i = t->first_wire[node]; i < t->first_wire[node + 1]; i++)
                if (may_cross(t, i, host, time) && distances[t->wires[i].node] < distances[node])
                    distances[node] = distances[t->wires[i].node] + 1;
}

/* A tree takes no path that is longer than it was. */
static void check_ports(const topology *t, uint32_t host, double time)
{
    int distances[MOST_NODES];
    int at_first[MOST_NODES];
    find_distances(t, host, time, distances);
    find_distances(t, host, -1, at_first);
    for (uint32_t node = 0; node < t->nodes; node++) {
        int links = is_graph(t) ? distances[node] : at_first[node];
        bool expected[MAX_PORTS] = {0};
        uint32_t count = 0;
        for (uint32_t port = 0, i = t->first_wire[node]; port < ports_of(t, node); port++, i++)
            count += expected[port] =
                may_cross(t, i, host, time) && distances[t->wires[i].node] == links - 1;
        uint16_t ports[MAX_PORTS] = {0};
        site here = site_of(t, node);
        bool right = node == host || working_ports(t, here, host, time, ports) == count;
        for (uint32_t i = 0; right && i < count; i++)
            right = expected[ports[i]] &&
                    expected[choose_port(t, here, i, (packet){LOW_BITS(host, HOST_BITS)}, time)];
        if (!right)
            ck_abort_msg("from node %u to host %u at %g", node, host, time);
    }
}

SEEDED_TESTS(ports_are_those_of_the_working_shortest_paths, 40)
{
    seed = (uint64_t)_i;
    topology t;
    problem p = {""};
    (_i % 2 ? random_graph : random_tree)(&t, &p);
    ck_assert_uint_le(t.nodes, MOST_NODES);
    for (uint32_t i = t.first_wire[t.nodes] / 6; i > 0; i--) {
        double from = draw(3);
        ck_assert(add_outage(&t, draw(t.first_wire[t.nodes]), from, from + 1 + draw(2), &p));
    }
    ck_assert(make_routes(&t, 0, &p));
    for (int time = 0; time < 5; time++)
        for (uint32_t host = 0; host < t.hosts; host++)
            check_ports(&t, host, time + 0.5);
    topology_free(&t);
}

static const char *plan_line(hpsk_graph *g, const hpsk_blueprint *wanted)
{
    uint32_t host = hpsk_graph_add_hosts(g, 2);
    uint32_t middle = hpsk_graph_add_switches(g, 2);
    hpsk_graph_add_link(g, host, middle, wanted->gbps, wanted->latency, 0);
    hpsk_graph_add_link(g, middle, middle + 1, 8, 3, 0);
    hpsk_graph_add_link(g, middle + 1, host + 1, wanted->gbps, wanted->latency, 0);
    return NULL;
}

static hpsk_path seen;
static double seen_rate;

static void look_at_path(hpsk_sender *sender, void *state)
{
    (void)state;
    seen = hpsk_sender_path(sender);
    seen_rate = sender->line_rate;
    ck_assert_double_eq_tol(sender->network->round_trip, seen.round_trip, 1e-9);
}

static void ignore(hpsk_sender *sender, void *state, const hpsk_feedback *feedback)
{
    (void)sender;
    (void)state;
    (void)feedback;
}

TEST(a_scheme_sees_its_path_in_a_users_topology)
{
    const hpsk_schemes own = {.congestion =
                                  (hpsk_congestion[]){{"look", 0, look_at_path, ignore}, {0}},
                              .topologies = (hpsk_topology[]){{"line", plan_line}, {0}}};
    char *words[] = {"line", "--network", "line", "--congestion", "look", "--flow-size",
                     "1",    "--threads", "1",    "--quiet",      NULL};
    ck_assert_int_eq(hpsk_fabric_main(&own, LENGTH(words) - 1, words), 0);
    ck_assert_double_eq_tol(seen_rate, 12500, 1e-6);
    ck_assert_double_eq_tol(seen.least_rate, 1000, 1e-6);
    ck_assert_double_eq_tol(seen.round_trip, 10 + (4150 + 64) * (2 / 12500.0 + 1 / 1000.0), 1e-9);
}
