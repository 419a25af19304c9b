/* A user's scheme for each of the fabric's seams. They check what they are given, and --mistake or
 * the variable BAD_SCHEME makes one misbehave. */
#include <hpsk-fabric.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#define MOST_HOPS 5
#define LAPS 3
#define THINKING 2.5

enum { NONE, PATH, PORT, FLOW, PLAN, FOREIGN, TWICE };
static int mistake;

/* The library has functions of these two names inside it. */
void complain(hpsk_lp *lp, bool holds, const char *what);
uint32_t balance(const hpsk_choice *c, void *state);

void complain(hpsk_lp *lp, bool holds, const char *what)
{
    if (!holds)
        hpsk_fail(lp, "it is not so that %s", what);
}

typedef struct {
    hpsk_hop hops[MOST_HOPS];
    uint64_t count, checksum;
} route;

static uint64_t checksum_of(const route *r)
{
    uint64_t sum = 0;
    for (const unsigned char *at = (const void *)r; at < (const unsigned char *)&r->checksum; at++)
        sum = sum * 1000003 + *at;
    return sum;
}

/* Damage that was done before a hop is carried along. */
static void stamp(void *telemetry, const hpsk_hop *hop)
{
    route *r = telemetry;
    uint64_t damage = r->checksum ^ checksum_of(r);
    r->hops[r->count++ % MOST_HOPS] = *hop;
    r->checksum = checksum_of(r) ^ damage;
}

static void start(hpsk_sender *s, void *state)
{
    const uint32_t *replies = state;
    complain(s->lp, *replies == 0 && (uintptr_t)state % 8 == 0, "a state is zeroed and aligned");
    s->window = 2 * s->network->round_trip * s->network->line_rate;
}

/* Links take 1 us, and the round trip is known to the nanosecond. */
static void check_route(const hpsk_sender *s, const hpsk_feedback *f, const route *r)
{
    complain(s->lp, (uintptr_t)r % 8 == 0 && r->checksum == checksum_of(r), "telemetry is intact");
    complain(s->lp, r->count <= MOST_HOPS, "no hop stamps twice");
    double time = s->now - f->round_trip - 0.002;
    for (const hpsk_hop *hop = r->hops; hop < r->hops + r->count; hop++) {
        complain(s->lp, hop->time >= time + 1 && hop->time < s->now, "hops are in order");
        complain(s->lp, fabs(hop->line_rate - s->network->line_rate) < 1e-6, "links are alike");
        complain(s->lp, (double)hop->sent <= hop->time * hop->line_rate,
                 "no port outruns its link");
        time = hop->time;
    }
}

/* Prints "hops KIND FLOW COUNT QUEUED SENT", the last two of the last hop. */
static void hear(hpsk_sender *s, void *state, const hpsk_feedback *f)
{
    const route *r = f->telemetry;
    ++*(uint32_t *)state;
    if (f->kind == HPSK_TIMED_OUT)
        return;
    check_route(s, f, r);
    hpsk_hop last = r->hops[r->count > 0 ? (r->count - 1) % MOST_HOPS : 0];
    hpsk_printf(s->lp, "hops %d %u %u %.0f %.0f\n", f->kind, s->flow, (unsigned)r->count,
                (double)last.queued, (double)last.sent);
}

/* Uses the odd paths, and counts the packets on each. */
static uint32_t choose_path(const hpsk_sender *s, void *state)
{
    uint32_t *sent = (uint32_t *)state + 1;
    uint32_t path = (2 * (*(uint32_t *)state)++ + 1) % s->network->paths;
    sent[path]++;
    return mistake == PATH ? s->network->paths : path;
}

static void hear_of_path(const hpsk_sender *s, void *state, const hpsk_feedback *f)
{
    uint32_t *sent = (uint32_t *)state + 1;
    if (f->kind != HPSK_TIMED_OUT)
        complain(s->lp, sent[f->path]-- > 0, "a reply tells of a path that was used");
}

/* Always takes the first port, and prints "queues SWITCH CALLS TIME FIRST OTHERS". */
uint32_t balance(const hpsk_choice *c, void *state)
{
    uint64_t others = 0;
    complain(c->lp, c->count > 1 && c->hashed < c->count, "there is a choice");
    for (uint32_t i = 1; i < c->count; i++)
        others += c->queued[i];
    hpsk_printf(c->lp, "queues %u %u %.6f %.0f %.0f\n", (unsigned)hpsk_self(c->lp),
                (*(unsigned *)state)++, c->now, (double)c->queued[0], (double)others);
    return mistake == PORT ? c->count : 0;
}

static uint32_t as_hashed(const hpsk_choice *c, void *state)
{
    (void)state;
    return c->hashed;
}

/* A message goes round the hosts, each of which thinks before it passes it on. */
static const char *plan(hpsk_traffic *t, const hpsk_demand *d)
{
    uint32_t hosts = d->network->hosts;
    for (uint32_t i = 0; i < LAPS * hosts; i++)
        hpsk_traffic_add(t, i % hosts, mistake == FLOW ? hosts : (i + 1) % hosts, d->flow_bytes,
                         HPSK_HELD);
    hpsk_traffic_add(t, 0, 1, 1, HPSK_HELD);
    return mistake == PLAN ? "the relay is called off" : NULL;
}

static void begin(const hpsk_host *host, void *state)
{
    (void)state;
    for (int i = 0; hpsk_self(hpsk_host_lp(host)) == 0 && i <= (mistake == TWICE); i++)
        hpsk_host_start(host, mistake == FOREIGN);
}

static void received(const hpsk_host *host, void *state, uint32_t flow)
{
    hpsk_lp *lp = hpsk_host_lp(host);
    hpsk_printf(lp, "received %u %.3f\n", flow, hpsk_now(lp));
    if (++*(unsigned *)state <= LAPS)
        hpsk_host_wake(host, THINKING, flow + 1);
}

static void finished(const hpsk_host *host, void *state, uint32_t flow)
{
    (void)state;
    hpsk_printf(hpsk_host_lp(host), "finished %u %.3f\n", flow, hpsk_now(hpsk_host_lp(host)));
}

static void woken(const hpsk_host *host, void *state, uint32_t tag)
{
    (void)state;
    hpsk_host_start(host, tag);
}

static void halve_later(hpsk_sender *sender, void *state)
{
    (void)state;
    sender->rate = sender->now < 20 ? sender->line_rate : sender->line_rate / 2;
}

static void hear_nothing(hpsk_sender *sender, void *state, const hpsk_feedback *feedback)
{
    (void)sender;
    (void)state;
    (void)feedback;
}

static hpsk_congestion congestion[40] = {
    {"probe", sizeof(uint32_t), start, hear, sizeof(route), stamp},
    {"halving", 0, halve_later, hear_nothing, .paced = true, .header_bytes = 52,
     .advance = halve_later}};
static hpsk_balancer balancers[] = {
    {"odd", sizeof(uint32_t), sizeof(uint32_t), choose_path, hear_of_path}, {0}};
static hpsk_switch_balancer switch_balancers[] = {
    {"first", sizeof(unsigned), balance}, {"hashed", 0, as_hashed}, {0}};
static hpsk_workload workloads[] = {
    {"relay", plan, sizeof(unsigned), begin, finished, received, woken}, {0}};
static hpsk_flag flags[] = {
    {"--mistake", HPSK_FLAG_CHOICE, &mistake, "none|path|port|flow|plan|foreign|twice"}, {0}};

static void add_too_many(void)
{
    static char names[39][2];
    for (int i = 1; i < 39; i++) {
        names[i][0] = (char)('@' + i);
        congestion[i] = (hpsk_congestion){names[i], 0, start, hear};
    }
}

static void spoil(const char *how)
{
    if (strncmp(how, "name:", 5) == 0)
        congestion->name = how + 5;
    else if (strcmp(how, "hear") == 0)
        congestion->hear = NULL;
    else if (strcmp(how, "stamp") == 0)
        congestion->stamp = NULL;
    else if (strcmp(how, "telemetry") == 0)
        congestion->telemetry_size = HPSK_MAX_TELEMETRY + 1;
    else if (strcmp(how, "state") == 0)
        balancers->path_size = SIZE_MAX;
    else if (strcmp(how, "choose") == 0)
        switch_balancers->choose = NULL;
    else if (strcmp(how, "plan") == 0)
        workloads->plan = NULL;
    else if (strcmp(how, "woken") == 0)
        workloads->woken = NULL;
    else if (strcmp(how, "flag") == 0)
        flags->name = "--hosts";
    else
        add_too_many();
}

int main(int argc, char **argv)
{
    const char *how = getenv("BAD_SCHEME");
    if (how)
        spoil(how);
    return hpsk_fabric_main(
        &(hpsk_schemes){congestion, balancers, switch_balancers, workloads, flags}, argc, argv);
}
