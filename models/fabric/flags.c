#include "roce/roce.h"

void add_flags(fabric *f, const hpsk_flag *more)
{
    size_t count = 0;
    while (f->flags[count].name)
        count++;
    for (; more && more->name && count < MOST_FLAGS; more++) {
        for (size_t i = 0; i < count; i++)
            if (strcmp(f->flags[i].name, more->name) == 0)
                complain(&f->problem, NULL, 0, "a scheme's flag has the name of another, %s",
                         more->name);
        f->flags[count++] = *more;
    }
    if (more && more->name)
        complain(&f->problem, NULL, 0, "the flag %s is past the limit of %d", more->name,
                 MOST_FLAGS);
}

static hpsk_flag choice_of(const char *name, seam *s, const char *help)
{
    return (hpsk_flag){name, HPSK_FLAG_CHOICE, &s->chosen, s->names, help, .given = &s->given};
}

static void add_network_flags(fabric *f)
{
    f->hosts = 128;
    standard_tree *tree = &f->standard;
    *tree = (standard_tree){.tiers = 3, .gbps = 100, .latency = 1};
    const hpsk_flag flags[] = {
        {"--topology", HPSK_FLAG_INPUT, &f->topology_path, "FILE",
         "switches, in htsim's .topo format [a fat tree at 100 Gbit/s and 1 us a link]"},
        {"--graph", HPSK_FLAG_INPUT, &f->graph_path, "FILE",
         "any network, as HPCC's list of links"},
        choice_of("--network", &f->seams.topology, "the network, without a file [fat-tree]"),
        {"--hosts", HPSK_FLAG_COUNT, &f->hosts, "N",
         "without files: 16, 54, 128, 250, 432, 686, 1024 and so on [128]", 2, MAX_HOSTS,
         &f->hosts_given},
        {"--tiers", HPSK_FLAG_COUNT, &tree->tiers, "2|3", "of switches in the standard tree [3]", 2,
         MAX_TIERS, &tree->tiers_given},
        {"--link-speed", HPSK_FLAG_REAL, &tree->gbps, "GBPS", "of each link, without a file [100]",
         LEAST_GBPS, MOST_GBPS, &tree->links_given},
        {"--link-latency", HPSK_FLAG_REAL, &tree->latency, "US", "of each link, without a file [1]",
         LEAST_LATENCY, MOST_LATENCY, &tree->links_given},
        {"--switch-latency", HPSK_FLAG_REAL, &tree->switch_latency, "US",
         "of each switch, without --topology [0]", 0, MOST_LATENCY, &tree->switches_given},
        {"--degraded", HPSK_FLAG_COUNT, &f->degraded, "N",
         "links from the core, or spines of two tiers, at a quarter of their speed", 0, MAX_WIRES},
        {0}};
    add_flags(f, flags);
}

static void add_rail_flags(fabric *f)
{
    rail_shape *r = &f->rails;
    *r = (rail_shape){.gpus = 8, .leaf_servers = 32, .server_gbps = 2400, .server_latency = 0.25};
    const hpsk_flag flags[] = {
        {"--servers", HPSK_FLAG_COUNT, &r->servers, "N",
         "of --network rails [the hosts over --gpus]", 1, MAX_HOSTS, &r->given},
        {"--gpus", HPSK_FLAG_COUNT, &r->gpus, "N", "hosts in each server [8]", 1, MAX_PORTS,
         &r->given},
        {"--leaf-servers", HPSK_FLAG_COUNT, &r->leaf_servers, "N",
         "servers that share a leaf on each rail [32]", 1, MAX_PORTS, &r->given},
        {"--spines", HPSK_FLAG_COUNT, &r->spines, "N",
         "switches that join the leaves [as many as a leaf has hosts]", 1, MAX_PORTS, &r->given},
        {"--spine-speed", HPSK_FLAG_REAL, &r->spine_gbps, "GBPS",
         "of the links to the spines [that of the hosts]", LEAST_GBPS, MOST_GBPS, &r->given},
        {"--server-speed", HPSK_FLAG_REAL, &r->server_gbps, "GBPS",
         "of the links inside a server [2400]", LEAST_GBPS, MOST_GBPS, &r->given},
        {"--server-latency", HPSK_FLAG_REAL, &r->server_latency, "US",
         "of the links inside a server [0.25]", LEAST_LATENCY, MOST_LATENCY, &r->given},
        {0}};
    add_flags(f, flags);
}

static void add_failure_flags(fabric *f)
{
    failure_flags *x = &f->failures;
    x->reroute_delay = 10;
    const hpsk_flag flags[] = {
        {"--fail", HPSK_FLAG_TEXT, &x->links, "LINKS",
         "links that go down, as TOR0-AGG1+AGG2-CORE2, or in a graph 3-17"},
        {"--fail-at", HPSK_FLAG_REAL, &x->from, "US", "when they go down [0]", 0, LATEST_FAILURE,
         &x->timed},
        {"--repair-at", HPSK_FLAG_REAL, &x->until, "US", "when they work again [never]",
         LEAST_LATENCY, LATEST_FAILURE, &x->timed},
        {"--reroute-delay", HPSK_FLAG_REAL, &x->reroute_delay, "US",
         "from a failure or a repair until the routes follow it", 0, LATEST_FAILURE},
        {0}};
    add_flags(f, flags);
}

static void add_workload_flags(fabric *f)
{
    f->flow_bytes = 2000000;
    f->concurrent = 1;
    const hpsk_flag flags[] = {
        {"--traffic", HPSK_FLAG_INPUT, &f->traffic_path, "FILE", "flows, in htsim's .cm format"},
        {"--flows", HPSK_FLAG_INPUT, &f->flows_path, "FILE", "flows, in HPCC's format"},
        {"--goal", HPSK_FLAG_INPUT, &f->goal_path, "FILE",
         "a job that computes and communicates, as a GOAL schedule"},
        {"--generate", HPSK_FLAG_CHOICE, &f->seams.workload.chosen, f->seams.workload.names,
         "the traffic, without a file [permutation]", .given = &f->generated},
        {"--flow-size", HPSK_FLAG_BYTES, &f->flow_bytes, "BYTES",
         "of each generated flow, or of the vector that is reduced [2000000]", 1, MAX_FLOW_BYTES,
         &f->generated},
        {"--concurrent", HPSK_FLAG_COUNT, &f->concurrent, "N",
         "flows that each host of an all-to-all sends at once [1]", 1, MAX_HOSTS,
         &f->concurrent_given},
        {"--start-unit", HPSK_FLAG_CHOICE, &f->start_unit, "us|ns|ps",
         "of the starts in the file of traffic [us]", .given = &f->start_unit_given},
        {"--sizes", HPSK_FLAG_INPUT, &f->poisson.sizes_path, "FILE",
         "Poisson traffic, with this cumulative distribution of flow sizes"},
        {"--load", HPSK_FLAG_REAL, &f->poisson.load, "X",
         "the share of each host's link that Poisson traffic asks for, as in 0.5", 1e-9, 10,
         &f->load_given},
        {"--duration", HPSK_FLAG_REAL, &f->poisson.duration, "US",
         "the time within which Poisson flows start", 1e-3, LATEST_START, &f->duration_given},
        {0}};
    add_flags(f, flags);
}

static void add_transport_flags(fabric *f)
{
    seams *s = &f->seams;
    const hpsk_flag flags[] = {
        {"--protocol", HPSK_FLAG_CHOICE, &f->protocol, "spray|lossless|roce",
         "spray packets and trim them, or keep to one path and pause; roce also paces"},
        {"--rdma-config", HPSK_FLAG_INPUT, &f->rdma_path, "FILE",
         "run as HPCC's simulator does with this config.txt"},
        choice_of("--congestion", &s->congestion,
                  "what sets a sender's window or rate [nscc; for roce, dcqcn]"),
        choice_of("--balancer", &s->balancer, "how a sender spreads its packets [mixed]"),
        choice_of("--switch-balancer", &s->switch_balancer, "how a switch chooses a port [ecmp]"),
        {0}};
    add_flags(f, flags);
}

static hpsk_flag count_of(const char *name, setting *s, const char *unit, const char *help,
                          double min, double max)
{
    return (hpsk_flag){name, HPSK_FLAG_COUNT, &s->value, unit, help, min, max, &s->given};
}

static void add_spray_flags(fabric *f)
{
    transport_flags *t = &f->transport;
    *t = (transport_flags){.paths = {PATHS},
                           .mtu = {SPRAY_PAYLOAD + HEADER_BYTES},
                           .ack_every = {16384},
                           .trimming = 1};
    const hpsk_flag flags[] = {
        count_of("--paths", &t->paths, "N", "the hash values over which a flow is spread [128]", 1,
                 MAX_PATHS),
        count_of("--mtu", &t->mtu, "BYTES", "a full packet, with its 64-byte header [4150]", 256,
                 16384),
        count_of("--queue", &t->queue, "PACKETS", "what a switch's port holds [from the topology]",
                 1, 1e6),
        count_of("--mark-from", &t->mark_from, "PACKETS",
                 "the queue above which marks begin [20% of a round trip]", 0, 1e6),
        count_of("--mark-to", &t->mark_to, "PACKETS",
                 "the queue above which all are marked [80% of a round trip]", 0, 1e6),
        count_of("--first-window", &t->first_window, "PACKETS",
                 "what a flow may send before it hears anything [1.5 round trips]", 1, 1e6),
        {"--target-delay", HPSK_FLAG_REAL, &t->target_delay, "US",
         "the delay in queues that senders aim at [0.75 round trips]", 0.001, 1e6,
         &t->target_given},
        {"--ack-every", HPSK_FLAG_BYTES, &t->ack_every.value, "BYTES",
         "what may arrive before it must be acknowledged [16384]", 0, 1e9, &t->ack_every.given},
        {"--trimming", HPSK_FLAG_CHOICE, &t->trimming, "off|on",
         "a full queue cuts a packet to its header, and does not drop it [on]",
         .given = &t->trimming_given},
        {"--fast-recovery", HPSK_FLAG_CHOICE, &t->fast_recovery, "off|on",
         "find losses from gaps and probes, before a time-out [off]",
         .given = &t->fast_recovery_given},
        {"--credits", HPSK_FLAG_CHOICE, &t->credits, "off|on", "receivers pace their senders [off]",
         .given = &t->credits_given},
        {0}};
    add_flags(f, flags);
}

/* The order of the output flags numbers their streams. */
static void add_report_flags(fabric *f)
{
    const hpsk_flag flags[] = {
        {"--html", HPSK_FLAG_OUTPUT, &f->page_path, "FILE",
         "a page of completion times, slowdowns, queues and loads"},
        {"--ports", HPSK_FLAG_OUTPUT, &f->ports_path, "FILE",
         "a CSV file of each switch port's load, queue, marks and pauses"},
        {"--fct", HPSK_FLAG_OUTPUT, &f->fct_path, "FILE", "RoCE: completions, in HPCC's format"},
        {"--pfc", HPSK_FLAG_OUTPUT, &f->pfc_path, "FILE", "RoCE: pauses, in HPCC's format"},
        {"--finishes", HPSK_FLAG_OUTPUT, &f->finishes_path, "FILE",
         "a CSV file of when each rank of --goal finishes, or what it waits for"},
        {0}};
    add_flags(f, flags);
}

void list_flags(fabric *f, const hpsk_flag *own)
{
    add_network_flags(f);
    add_rail_flags(f);
    add_failure_flags(f);
    add_workload_flags(f);
    add_transport_flags(f);
    add_spray_flags(f);
    add_roce_flags(f);
    add_report_flags(f);
    for (hpsk_flag *flag = f->flags; flag->name; flag++)
        flag->fixed = true;
    add_flags(f, own);
}
