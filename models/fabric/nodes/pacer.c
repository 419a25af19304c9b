/* A receiver's side of credits. It grants them at just under its line rate, in turn to the flows
 * that have asked, and with any time left, ahead to those that have not. */
#include "nodes/host.h"
#include "topology/paths.h"
#include "topology/routing.h"

#include <math.h>

/* htsim's defaults. */
#define GRANT_BYTES 16384U
#define LEAST_TURN 1024U /* bytes */
#define LINE_SHARE 0.99
#define REVIEW_PERIOD 1.5 /* round trips */
#define MARKS_GAIN 0.5
#define TOLERATED_MARKS 0.3
#define DECREASE 0.5
#define INCREASE 0.01
#define LEAST_RATE 0.01
#define LEAST_SHARE 0.9 /* of the rate that the network could give every host at once */

enum { ASKING, CONTENT, LINES };

typedef struct account {
    struct account *next[LINES];
    bool in_line[LINES];
    uint8_t path;
    uint32_t flow;
    uint64_t wanted, granted;
    double line_rate; /* of the flow's last link */
} account;

/* What has arrived since the last review. */
typedef struct {
    uint32_t packets, whole, marked, trimmed_early;
} sample;

typedef struct {
    account *first[LINES], *last[LINES];
    bool awake;
    double held_back; /* the share of its rate that it gives up */
    double marks, review_at;
    uint32_t increases;
    sample sample;
    account accounts[]; /* as the inflows */
} pacer;

static size_t padding(const host_share *share)
{
    return -(size_t)share->state_size % _Alignof(pacer);
}

size_t pacer_size(const fabric *f, const host_share *share)
{
    return f->network.credits ? padding(share) + sizeof(pacer) + share->receivers * sizeof(account)
                              : 0;
}

static pacer *pacer_of(const moment *m)
{
    const host_share *share = &m->fabric->traffic.shares[hpsk_self(m->lp)];
    return (pacer *)((char *)m->host->workload + share->state_size + padding(share));
}

static void join(pacer *p, account *a, int line)
{
    if (a->in_line[line])
        return;
    a->in_line[line] = true;
    a->next[line] = NULL;
    *(p->first[line] ? &p->last[line]->next[line] : &p->first[line]) = a;
    p->last[line] = a;
}

/* Passes over the flows that have arrived in full. */
static account *take_turn(const moment *m, pacer *p, int line)
{
    for (account *a; (a = p->first[line]);) {
        p->first[line] = a->next[line];
        a->in_line[line] = false;
        if (inflow_at(m->host, (uint32_t)(a - p->accounts))->bytes <
            m->fabric->traffic.flows[a->flow].bytes)
            return a;
    }
    return NULL;
}

/* Marks and trims before the last hop lower the rate. Without any, it rises ever faster. */
static void review(pacer *p, double least_rate)
{
    sample s = p->sample;
    double rate = 1 - p->held_back;
    p->marks += MARKS_GAIN * ((s.whole ? (double)s.marked / s.whole : 0) - p->marks);
    if (s.trimmed_early > 0 || p->marks > TOLERATED_MARKS) {
        rate -= s.packets ? (double)s.trimmed_early / s.packets : 0;
        rate *= 1 - DECREASE * fmax(p->marks - TOLERATED_MARKS, 0);
        p->increases = 0;
    } else {
        rate += s.marked > 0 ? INCREASE : INCREASE * exp2(p->increases);
        p->increases++;
    }
    p->held_back = 1 - fmin(fmax(rate, least_rate), 1);
    p->sample = (sample){0};
}

/* The periods vary, or receivers would fall into step. A long silence ends at the full rate. */
static void catch_up(const moment *m, pacer *p)
{
    while (p->review_at <= m->now) {
        bool idle = p->sample.packets == 0 && p->held_back == 0;
        review(p, fmax(LEAST_SHARE / m->fabric->oversubscription, LEAST_RATE));
        p->review_at = (idle ? m->now : p->review_at) + (0.75 + hpsk_uniform(m->lp) / 2) *
                                                            REVIEW_PERIOD *
                                                            m->fabric->network.round_trip;
    }
}

static void count(const moment *m, pacer *p, packet data)
{
    catch_up(m, p);
    p->sample.packets++;
    p->sample.whole += data.type == DATA;
    p->sample.marked += data.type == DATA && data.marked;
    p->sample.trimmed_early += data.type == TRIMMED && !data.trimmed_last;
}

static void grant(const moment *m, pacer *p, account *a, uint64_t bytes)
{
    a->granted += bytes;
    long_packet sent = {{LOW_BITS(m->fabric->traffic.flows[a->flow].source, HOST_BITS),
                         LOW_BITS(a->flow, FLOW_BITS), LOW_BITS(a->path++, PATH_BITS),
                         .type = ACK}};
    *trailer_in(m, sent.telemetry) = (trailer){.purpose = GRANT, .credit = a->granted};
    host_reply(m, (frame){sent.head, sent.telemetry});
    double rate = LINE_SHARE * a->line_rate * (1 - p->held_back);
    hpsk_send(m->lp, hpsk_self(m->lp), (double)(bytes ? bytes : LEAST_TURN) / rate, GRANT_DUE, NULL,
              0);
}

void pacer_wake(const moment *m)
{
    pacer *p = pacer_of(m);
    if (m->fabric->oversubscription > 1)
        catch_up(m, p);
    account *a = take_turn(m, p, ASKING);
    if (a) {
        uint64_t owed = a->wanted > a->granted ? a->wanted - a->granted : 0;
        grant(m, p, a, owed < GRANT_BYTES ? owed : GRANT_BYTES);
        join(p, a, owed > GRANT_BYTES ? ASKING : CONTENT);
    } else if ((a = take_turn(m, p, CONTENT))) {
        grant(m, p, a, GRANT_BYTES);
        if ((double)a->granted < (double)a->wanted + most_credit(&m->fabric->network))
            join(p, a, CONTENT);
    }
    p->awake = a != NULL;
}

static double last_rate(const moment *m, const flow *whole)
{
    const topology *t = &m->fabric->topology;
    if (!is_graph(t))
        return m->fabric->network.line_rate;
    double time = path_opens(t, whole->destination, whole->source, 0);
    uint32_t choices;
    wire back = quickest_wire(t, whole->destination, whole->source, time, &choices);
    return 1 / class_of(t, back)->byte_time;
}

void pacer_hear(const moment *m, frame data)
{
    pacer *p = pacer_of(m);
    account *a = &p->accounts[m->fabric->traffic.flows[data.head.flow].receiver];
    uint64_t wanted = trailer_in(m, data.telemetry)->credit;
    if (m->fabric->oversubscription > 1)
        count(m, p, data.head);
    if (wanted <= a->wanted && data.head.type != TRIMMED && !is_probe(data.head))
        return;
    a->flow = data.head.flow;
    if (a->line_rate == 0)
        a->line_rate = last_rate(m, &m->fabric->traffic.flows[a->flow]);
    a->wanted = wanted > a->wanted ? wanted : a->wanted;
    join(p, a, ASKING);
    if (!p->awake)
        pacer_wake(m);
}
