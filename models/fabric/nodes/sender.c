#include "nodes/sender.h"

static bool sprays(const moment *m)
{
    return m->fabric->protocol == PROTOCOL_SPRAY;
}

static outflow *outflow_of(const moment *m, uint32_t number)
{
    return outflow_at(m->host, m->fabric->traffic.flows[number].sender);
}

static hpsk_sender view_of(const moment *m, const sender *s, double now)
{
    return (hpsk_sender){m->lp,     &m->fabric->network, now, s->flow, bytes_of(m, s->in_flight),
                         s->window, line_rate_at(m, s)};
}

static void *balancer_state(const moment *m, sender *s)
{
    return (char *)(s + 1) + m->fabric->balancer_offset;
}

static void adopt(sender *s, const hpsk_sender *view)
{
    s->window =
        view->window > view->network->packet_bytes ? view->window : view->network->packet_bytes;
}

void tell_schemes(const moment *m, sender *s, const hpsk_feedback *news)
{
    const fabric *f = m->fabric;
    hpsk_sender view = view_of(m, s, m->now);
    f->congestion->hear(&view, s + 1, news);
    adopt(s, &view);
    if (f->balancer->hear)
        f->balancer->hear(&view, balancer_state(m, s), news);
}

static inline void choose_path(const moment *m, sender *s, double start, packet *p)
{
    const hpsk_balancer *balancer = m->fabric->balancer;
    hpsk_sender view = view_of(m, s, start);
    uint32_t path = balancer->choose(&view, balancer_state(m, s));
    if (path >= view.network->paths)
        hpsk_fail(m->lp, "the balancer '%s' chose path %u, but there are only %u", balancer->name,
                  path, view.network->paths);
    p->path = LOW_BITS(path, PATH_BITS);
    p->arrivals = LOW_BITS(path >> PATH_BITS, ARRIVAL_BITS);
}

static inline bool may_send(const moment *m, const sender *s)
{
    return has_more(s) && !s->starved &&
           (!sprays(m) || bytes_of(m, s->in_flight + 1) <= s->window ||
            (s->recovering && s->lost.first));
}

void join_line(const moment *m, sender *s)
{
    if (s->ready || !may_send(m, s))
        return;
    line_up(m, s)->waiting++;
}

sender *sender_create(const moment *m, uint32_t number)
{
    const fabric *f = m->fabric;
    const flow *wanted = &f->traffic.flows[number];
    sender *s = hpsk_malloc(m->lp, sizeof *s + f->sender_size);
    if (!s)
        return NULL;
    outflow_of(m, number)->sender = s;
    s->flow = number;
    s->destination = wanted->destination;
    s->port = (uint16_t)host_route(m, number, wanted->destination);
    s->packets = packets_of(f, wanted);
    s->last_payload = (uint32_t)((wanted->bytes - 1) % f->network.payload_bytes + 1);
    s->start = m->now;
    s->timeout = f->timeout;
    return s;
}

void sender_start(const moment *m, uint32_t number)
{
    const fabric *f = m->fabric;
    sender *s = sender_create(m, number);
    if (!s)
        return;
    if (sprays(m)) {
        hpsk_sender view = view_of(m, s, m->now);
        f->congestion->start(&view, s + 1);
        adopt(s, &view);
        restart_timer(m, s);
    }
    if (f->network.credits)
        credits_start(m, s);
    join_line(m, s);
}

void send_probe(const moment *m, sender *s, uint64_t wanted)
{
    long_packet probe = {head_of(s, s->next - 1, 0)};
    choose_path(m, s, m->now, &probe.head);
    probe.head.sent_ns = clock_ns(m->now);
    *trailer_in(m, probe.telemetry) = (trailer){.purpose = PROBE, .credit = wanted};
    host_reply(m, (frame){probe.head, probe.telemetry});
}

/* Returns whether the packet should ask for an ACK. */
static bool fill_telemetry(const moment *m, sender *s, packet p, double start, void *telemetry)
{
    memset(telemetry, 0, m->fabric->telemetry_size);
    bool wants_ack = m->fabric->selective && recovery_note_sent(m, s, p.sequence, start);
    if (m->fabric->network.credits)
        trailer_in(m, telemetry)->credit = credits_spend(m, s, spray_size(p));
    return wants_ack;
}

static void take_packet(const moment *m, sender *s, double start, long_packet *taken)
{
    uint32_t sequence = s->lost.first ? take_loss(m, s) : s->next++;
    bool again = sequence < s->highest;
    bool last = sequence == s->packets - 1;
    s->highest += !again;
    m->host->retransmissions += again;
    m->host->packets++;
    packet p = head_of(s, sequence, last ? s->last_payload : m->fabric->network.payload_bytes);
    if (sprays(m)) {
        s->in_flight++;
        s->last_news = start;
        bool wants_ack =
            m->fabric->telemetry_size > 0 && fill_telemetry(m, s, p, start, taken->telemetry);
        choose_path(m, s, start, &p);
        p.wants_ack = wants_ack || again || !may_send(m, s);
        p.sent_ns = clock_ns(start);
    }
    taken->head = p;
}

bool senders_next(const moment *m, host_port *port, long_packet *p)
{
    for (sender *s; (s = port->first_ready);) {
        port->first_ready = s->next_ready;
        port->waiting--;
        s->ready = false;
        if (s->parked)
            restart_timer(m, s);
        if (may_send(m, s)) {
            take_packet(m, s, port->free_at, p);
            join_line(m, s);
            return true;
        }
        if (s->acknowledged == s->packets)
            hpsk_free(m->lp, s);
    }
    return false;
}

/* A sender that is in line is freed when its turn comes. */
static void complete(const moment *m, outflow *out)
{
    sender *s = out->sender;
    const traffic *t = &m->fabric->traffic;
    uint32_t number = s->flow;
    account_completion(m, out);
    hpsk_cancel(m->lp, s->timer);
    s->parked = false;
    forget_losses(m, s);
    if (m->fabric->selective)
        hpsk_free(m->lp, ledger_of(m, s)->sent);
    if (!s->ready)
        hpsk_free(m->lp, s);
    if (t->workload->finished)
        t->workload->finished(m, m->host->workload, number);
}

static void report(const moment *m, sender *s, frame heard, uint32_t arrivals, uint32_t path)
{
    packet reply = heard.head;
    tell_schemes(m, s,
                 &(hpsk_feedback){.kind = reply.type == ACK ? HPSK_ACKNOWLEDGED : HPSK_TRIMMED,
                                  .bytes = bytes_of(m, arrivals),
                                  .round_trip = (clock_ns(m->now) - reply.sent_ns) * 1e-3,
                                  .path = path,
                                  .marked = reply.marked,
                                  .at_last_hop = reply.trimmed_last,
                                  .telemetry = heard.telemetry});
}

/* The sender knows how many packets are in flight, but not which. */
static void hear_counts(const moment *m, sender *s, frame heard)
{
    packet reply = heard.head;
    if (reply.type == ACK && reply.sequence > s->acknowledged)
        s->acknowledged = reply.sequence;
    else if (reply.type == NACK && reply.sequence >= s->acknowledged && reply.sequence < s->next)
        enqueue(m->lp, &m->host->pool, &s->lost, heard, m->fabric->telemetry_size);
    if (s->next < s->acknowledged)
        s->next = s->acknowledged;
    if (s->acknowledged == s->packets || !sprays(m))
        return;
    const trailer *more = m->fabric->has_trailer ? trailer_in(m, heard.telemetry) : NULL;
    uint32_t arrivals = more ? more->arrivals : reply.arrivals;
    uint32_t gone = arrivals + (reply.type == NACK ? 1U : 0U);
    s->in_flight -= gone < s->in_flight ? gone : s->in_flight; /* a time-out wrote some off */
    s->timeout = m->fabric->timeout;
    report(m, s, heard, arrivals, more ? more->path : reply.path);
}

static void hear_selectively(const moment *m, sender *s, frame heard)
{
    const trailer *more = trailer_in(m, heard.telemetry);
    if (m->fabric->network.credits)
        credits_hear(m, s, more);
    if (more->purpose == GRANT || (more->purpose == PROBE && heard.head.type == NACK))
        return;
    recovery_hear(m, s, heard.head, more);
    if (s->acknowledged < s->packets)
        report(m, s, heard, more->arrivals, more->path);
}

void sender_hear(const moment *m, frame heard)
{
    outflow *out = outflow_of(m, heard.head.flow);
    sender *s = out->sender;
    if (!s)
        return;
    s->last_news = m->now;
    if (m->fabric->selective)
        hear_selectively(m, s, heard);
    else
        hear_counts(m, s, heard);
    if (s->acknowledged == s->packets)
        complete(m, out);
    else if (sprays(m))
        join_line(m, s);
}
