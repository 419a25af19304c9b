/* htsim's .topo format: a header, and then the settings of each tier. */
#include "statements.h"
#include "topology/tree.h"

#include <math.h>
#include <string.h>

#define MAX_LATENCY_NS 1e7

enum {
    NODES,
    TIERS,
    PODSIZE,
    SPEED,
    RADIX_DOWN,
    LATENCY,
    RADIX_UP,
    SWITCH_LATENCY,
    BUNDLE,
    OVERSUBSCRIBED,
    QUEUE_DOWN,
    QUEUE_UP,
    SETTINGS
};

static const struct {
    const char *name;
    double least, most;
    bool whole;
    const char *unit;
} settings[SETTINGS] = {
    {"Nodes", 1, MAX_HOSTS, true},
    {"Tiers", 2, MAX_TIERS, true},
    {"Podsize", 1, MAX_HOSTS, true},
    {"Downlink_speed_Gbps", 0.01, 1e5, false, "Gbps"},
    {"Radix_Down", 1, MAX_PORTS, true},
    {"Downlink_Latency_ns", 1, MAX_LATENCY_NS, false, "ns"},
    {"Radix_Up", 1, MAX_PORTS, true},
    {"Switch_Latency_ns", 0, MAX_LATENCY_NS, false, "ns"},
    {"Bundle", 1, MAX_PORTS, true},
    {"Oversubscribed", 1e-6, 1e6, false},
    {"Queue_Down", SPRAY_PAYLOAD + HEADER_BYTES, MAX_QUEUE_BYTES, true, "bytes"},
    {"Queue_Up", SPRAY_PAYLOAD + HEADER_BYTES, MAX_QUEUE_BYTES, true, "bytes"},
};

typedef struct {
    double values[SETTINGS];
    size_t lines[SETTINGS]; /* 0 if it is not given */
    size_t line;
} section;

typedef struct {
    const char *path;
    problem *problem;
    section header, tiers[MAX_TIERS];
    section *current;
} reader;

#define refuse(r, line, ...) complain((r)->problem, (r)->path, line, __VA_ARGS__)

static bool begin_tier(statement *s, reader *r)
{
    uint64_t number = 0;
    if (!take_whole(s, 0, MAX_TIERS - 1, &number))
        return false;
    r->current = &r->tiers[number];
    if (r->current->line)
        return statement_complain(s, "Tier %u began on line %zu already", (unsigned)number,
                                  r->current->line);
    r->current->line = s->text.line;
    return true;
}

static bool read_value(statement *s, section *into, unsigned setting)
{
    if (into->lines[setting])
        return statement_complain(s, "%s was given on line %zu already", settings[setting].name,
                                  into->lines[setting]);
    into->lines[setting] = s->text.line;
    measure wanted = {settings[setting].unit, settings[setting].least, settings[setting].most,
                      settings[setting].whole};
    return take_measure(s, wanted, &into->values[setting]);
}

static bool read_statement(statement *s, void *data)
{
    reader *r = data;
    if (word_is(s, "Tier"))
        return begin_tier(s, r);
    for (unsigned i = 0; i < SETTINGS; i++) {
        if (!word_is(s, settings[i].name))
            continue;
        if (i > PODSIZE && !r->current)
            return statement_complain(s, "%s must follow a line such as 'Tier 0'", s->word);
        return read_value(s, i > PODSIZE ? r->current : &r->header, i);
    }
    if (word_is(s, "Connections") || strstr(s->word, "->"))
        return statement_complain(s, "this is a file of traffic, which goes with --traffic");
    return statement_complain(s, "'%.40s' is not a setting of a .topo file", s->word);
}

static bool check_presence(const reader *r, uint32_t number, uint32_t tiers)
{
    const section *tier = &r->tiers[number];
    if (number >= tiers)
        return !tier->line ||
               refuse(r, tier->line, "there is a Tier %u, but Tiers is %u", number, tiers);
    if (!tier->line)
        return refuse(r, r->header.lines[TIERS], "Tiers is %u, but Tier %u is missing", tiers,
                      number);
    bool top = number == tiers - 1;
    for (unsigned i = SPEED; i <= (top ? LATENCY : RADIX_UP); i++)
        if (!tier->lines[i])
            return refuse(r, tier->line, "Tier %u has no %s", number, settings[i].name);
    unsigned upward = tier->lines[RADIX_UP]   ? RADIX_UP
                      : tier->lines[QUEUE_UP] ? QUEUE_UP
                                              : OVERSUBSCRIBED;
    if (top && tier->lines[upward] && (upward != OVERSUBSCRIBED || tier->values[upward] != 1))
        return refuse(r, tier->lines[upward], "%s has no meaning in the top tier",
                      settings[upward].name);
    return true;
}

static tier_plan tier_of(const section *tier)
{
    const double *value = tier->values;
    return (tier_plan){{(uint32_t)value[RADIX_DOWN], (uint32_t)value[RADIX_UP]},
                       tier->lines[BUNDLE] ? (uint32_t)value[BUNDLE] : 1,
                       value[SPEED],
                       value[LATENCY],
                       value[SWITCH_LATENCY],
                       {(uint32_t)value[QUEUE_DOWN], (uint32_t)value[QUEUE_UP]}};
}

static bool check_pods(const reader *r, const topology_plan *plan)
{
    size_t line = r->header.lines[PODSIZE];
    if (plan->tiers == 2 && plan->pod_hosts != plan->hosts)
        return refuse(r, line, "with two tiers there is one pod, so Podsize must be %u",
                      plan->hosts);
    if (plan->hosts % plan->pod_hosts)
        return refuse(r, line, "Podsize %u does not divide Nodes %u", plan->pod_hosts, plan->hosts);
    if (plan->pod_hosts % plan->tier[0].radix[DOWN])
        return refuse(r, line, "Podsize %u is not a multiple of Tier 0's Radix_Down, %u",
                      plan->pod_hosts, plan->tier[0].radix[DOWN]);
    if (plan->tier[0].bundle != 1)
        return refuse(r, r->tiers[0].lines[BUNDLE],
                      "a Bundle in Tier 0 is not supported: a host has one link");
    return true;
}

/* Checks the links between a tier and the one above it. */
static bool check_uplinks(const reader *r, const topology_plan *plan, uint32_t number)
{
    const tier_plan *lower = &plan->tier[number];
    const tier_plan *upper = lower + 1;
    const section *given = &r->tiers[number];
    if (lower->radix[DOWN] + lower->radix[UP] > MAX_PORTS)
        return refuse(r, given->lines[RADIX_UP], "a switch is past the limit of %d ports",
                      MAX_PORTS);
    if (lower->radix[UP] % upper->bundle)
        return refuse(r, given->lines[RADIX_UP],
                      "Radix_Up %u is not a multiple of Tier %u's Bundle, %u", lower->radix[UP],
                      number + 1, upper->bundle);
    uint32_t children =
        number == 0 ? plan->pod_hosts / lower->radix[DOWN] : plan->hosts / plan->pod_hosts;
    if (upper->radix[DOWN] != children * upper->bundle)
        return refuse(r, given[1].lines[RADIX_DOWN],
                      "Radix_Down is %u, but a Bundle of %u to each of %u %s needs %u",
                      upper->radix[DOWN], upper->bundle, children,
                      number == 0 ? "switches in the pod" : "pods", children * upper->bundle);
    double ratio = lower->radix[DOWN] * lower->gbps / (lower->radix[UP] * upper->gbps);
    if (given->lines[OVERSUBSCRIBED] && fabs(given->values[OVERSUBSCRIBED] / ratio - 1) > 0.01)
        return refuse(r, given->lines[OVERSUBSCRIBED],
                      "Oversubscribed is %g, but the radixes and speeds make it %.4g",
                      given->values[OVERSUBSCRIBED], ratio);
    return true;
}

bool plan_read(topology_plan *plan, const char *path, problem *p)
{
    reader r = {path, p};
    if (!statements_read(path, read_statement, &r, p))
        return false;
    for (unsigned i = NODES; i <= PODSIZE; i++)
        if (!r.header.lines[i])
            return complain(p, path, 0, "there is no line that gives %s", settings[i].name);
    const double *header = r.header.values;
    *plan = (topology_plan){(uint32_t)header[NODES], (uint32_t)header[PODSIZE],
                            (uint32_t)header[TIERS]};
    for (uint32_t i = 0; i < MAX_TIERS; i++) {
        if (!check_presence(&r, i, plan->tiers))
            return false;
        plan->tier[i] = tier_of(&r.tiers[i]);
    }
    return check_pods(&r, plan) && check_uplinks(&r, plan, 0) &&
           (plan->tiers == 2 || check_uplinks(&r, plan, 1));
}
