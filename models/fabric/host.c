/* A host's link, which replies take first and flows then in turn, and its triggers. */
#include "host.h"

#include "writing.h"

#include <math.h>

#define CACHE_LINE 64

static bool has_work(const host *h)
{
    return !h->paused && (h->replies.first || h->first_ready);
}

static void transmit(const moment *m, packet p)
{
    host *h = m->host;
    const direction *d = &m->fabric->topology.levels[0].toward[UP];
    uint32_t size = p.payload + HEADER_BYTES;
    if (m->fabric->protocol == PROTOCOL_LOSSLESS) {
        size = lossless_size(p);
        p.port = h->uplink.port;
    }
    h->free_at += size * d->byte_time;
    hpsk_send(m->lp, h->uplink.node, h->free_at - m->now + d->delay, PACKET_ARRIVES, &p, sizeof p);
}

/* Sends the packets whose turn has come by now, each at the time that it came. */
static void catch_up(const moment *m)
{
    host *h = m->host;
    for (packet p; h->free_at <= m->now && has_work(h);)
        if (h->replies.first)
            transmit(m, dequeue(&h->pool, &h->replies));
        else if (senders_next(m, h->free_at, &p))
            transmit(m, p);
    if (h->free_at < m->now)
        h->free_at = m->now;
}

static void count_firing(const moment *m, const trigger *fired)
{
    const traffic *t = &m->fabric->traffic;
    target_range range = targets_at(fired, ++m->host->firings[fired->counter]);
    for (const uint32_t *target = t->targets + range.first; target < t->targets + range.end;
         target++)
        if (t->flows[*target].source == fired->host)
            sender_start(m, *target);
        else
            hpsk_send(m->lp, t->flows[*target].source, 0, FLOW_STARTS, target, sizeof *target);
}

void fire_trigger(const moment *m, uint32_t number)
{
    const trigger *fired = &m->fabric->traffic.triggers[number];
    if (number == 0 || fired->targets == 0)
        return;
    if (fired->host == hpsk_self(m->lp))
        count_firing(m, fired);
    else
        hpsk_send(m->lp, fired->host, 0, TRIGGER_FIRES, &number, sizeof number);
}

static void arrive(const moment *m, packet p)
{
    packet reply;
    if (p.type == ACK || p.type == NACK)
        sender_hear(m, p);
    else if (receiver_hear(m, p, &reply))
        enqueue(m->lp, &m->host->pool, &m->host->replies, reply);
}

/* Most events need these, and would otherwise wait for them one by one. */
static void prefetch_flows(const host *h)
{
    const char *next = h->last_ready ? (const char *)h->last_ready : (const char *)h;
    for (size_t at = 0; at < sizeof(sender); at += CACHE_LINE)
        __builtin_prefetch(next + at);
    __builtin_prefetch(h->inflows);
}

static void handle(hpsk_lp *lp, void *state, const hpsk_event *event)
{
    host *h = state;
    const moment m = {lp, hpsk_data(lp), h, event->time};
    const uint32_t *number = event->data;
    prefetch_flows(h);
    catch_up(&m);
    if (event->kind == PACKET_ARRIVES)
        arrive(&m, *(const packet *)event->data);
    else if (event->kind == TICK)
        h->next_tick = m.now == h->next_tick ? INFINITY : h->next_tick;
    else if (event->kind == FLOW_STARTS)
        sender_start(&m, *number);
    else if (event->kind == TRIGGER_FIRES)
        count_firing(&m, &m.fabric->traffic.triggers[*number]);
    else if (event->kind == TIMER_EXPIRES)
        sender_check_timeout(&m, *number);
    else
        h->paused = event->kind == PAUSE;
    catch_up(&m);
    if (has_work(h))
        tick_after(lp, &h->next_tick, m.now, h->free_at, m.fabric->slack);
}

static void start(hpsk_lp *lp, void *state)
{
    host *h = state;
    const fabric *f = hpsk_data(lp);
    const traffic *t = &f->traffic;
    hpsk_id self = hpsk_self(lp);
    const host_share *share = &t->shares[self];
    if (self == 0)
        write_headings(lp);
    h->next_tick = INFINITY;
    h->uplink = f->topology.wires[self];
    h->outflows =
        hpsk_malloc(lp, share->senders * sizeof(outflow) + share->receivers * sizeof(inflow) +
                            share->counters * sizeof(uint32_t));
    if (!h->outflows)
        return;
    h->inflows = (inflow *)(h->outflows + share->senders);
    h->firings = (uint32_t *)(h->inflows + share->receivers);
    for (uint32_t i = 0; i < share->senders; i++) {
        const uint32_t *number = &t->by_source[share->first_flow + i];
        if (!t->flows[*number].started_by)
            hpsk_send(lp, self, t->flows[*number].start, FLOW_STARTS, number, sizeof *number);
    }
}

static void finish(hpsk_lp *lp, void *state)
{
    const host *h = state;
    const traffic *t = &((const fabric *)hpsk_data(lp))->traffic;
    const host_share *share = &t->shares[hpsk_self(lp)];
    for (uint32_t i = 0; i < share->senders; i++) {
        const outflow *out = &h->outflows[i];
        if (out->completion > 0)
            hpsk_report_observation(lp, "completion_us", out->completion);
        else
            write_flow(lp, &t->flows[t->by_source[share->first_flow + i]],
                       out->sender ? out->sender->start : NAN, NAN);
    }
    uint64_t bytes = 0;
    for (uint32_t i = 0; i < share->receivers; i++)
        bytes += h->inflows[i].bytes;
    hpsk_report_count(lp, "flows", share->senders);
    hpsk_report_count(lp, "flows_finished", h->finishes.count);
    hpsk_report_tally(lp, "finish_us", &h->finishes);
    hpsk_report_count(lp, "bytes_delivered", bytes);
    hpsk_report_count(lp, "packets", h->packets);
    hpsk_report_count(lp, "retransmissions", h->retransmissions);
    hpsk_report_count(lp, "timeouts", h->timeouts);
    hpsk_report_count(lp, "duplicates", h->duplicates);
}

hpsk_lp_type host_type(void)
{
    return (hpsk_lp_type){"host", sizeof(host), .init = start, .event = handle, .finish = finish};
}
