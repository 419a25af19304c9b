#include "host.h"
#include "writing.h"

#define LONGEST_BACK_OFF 64

static bool sprays(const moment *m)
{
    return m->fabric->protocol == PROTOCOL_SPRAY;
}

static outflow *outflow_of(const moment *m, uint32_t number)
{
    return &m->host->outflows[m->fabric->traffic.flows[number].sender];
}

static uint32_t clock_ns(double time)
{
    return (uint32_t)(uint64_t)(time * 1000);
}

static double bytes_of(uint32_t packets)
{
    return (double)packets * SPRAY_PACKET;
}

static bool may_send(const moment *m, const sender *s)
{
    return (s->lost.first || s->next < s->packets) &&
           (!sprays(m) || bytes_of(s->in_flight + 1) <= s->window.bytes);
}

static void join_line(const moment *m, sender *s)
{
    host *h = m->host;
    if (s->ready || !may_send(m, s))
        return;
    s->ready = true;
    s->next_ready = NULL;
    *(h->first_ready ? &h->last_ready->next_ready : &h->first_ready) = s;
    h->last_ready = s;
}

static void set_timer(const moment *m, sender *s, double delay)
{
    s->timer = hpsk_post(m->lp, &(hpsk_message){hpsk_self(m->lp), delay, .kind = TIMER_EXPIRES,
                                                .data = &s->flow, .size = sizeof s->flow});
}

void sender_start(const moment *m, uint32_t number)
{
    const fabric *f = m->fabric;
    const flow *wanted = &f->traffic.flows[number];
    sender *s = hpsk_malloc(m->lp, sizeof *s);
    if (!s)
        return;
    outflow_of(m, number)->sender = s;
    s->flow = number;
    s->destination = wanted->destination;
    s->packets = packets_of(f, wanted);
    s->last_payload = (uint32_t)((wanted->bytes - 1) % f->payload + 1);
    s->start = m->now;
    s->timeout = f->timeout;
    window_open(&s->window, &f->rules);
    if (sprays(m))
        set_timer(m, s, s->timeout);
    join_line(m, s);
}

static packet take_packet(const moment *m, sender *s, double start)
{
    uint32_t sequence = s->lost.first ? dequeue(&m->host->pool, &s->lost).sequence : s->next++;
    bool again = sequence < s->highest;
    bool last = sequence == s->packets - 1;
    s->highest += !again;
    m->host->retransmissions += again;
    m->host->packets++;
    packet p = {LOW_BITS(s->destination, HOST_BITS), LOW_BITS(s->flow, FLOW_BITS),
                .payload = LOW_BITS(last ? s->last_payload : m->fabric->payload, PAYLOAD_BITS),
                .sequence = LOW_BITS(sequence, SEQUENCE_BITS), .wants_ack = 1};
    if (sprays(m)) {
        s->in_flight++;
        s->last_news = start;
        p.path = LOW_BITS(path_choose(m->lp, &s->paths), PATH_BITS);
        p.wants_ack = again || !may_send(m, s);
        p.sent_ns = clock_ns(start);
    }
    return p;
}

bool senders_next(const moment *m, double start, packet *p)
{
    for (sender *s; (s = m->host->first_ready);) {
        m->host->first_ready = s->next_ready;
        s->ready = false;
        if (may_send(m, s)) {
            *p = take_packet(m, s, start);
            join_line(m, s);
            return true;
        }
        if (s->acknowledged == s->packets)
            hpsk_free(m->lp, s);
    }
    return false;
}

static void forget_losses(const moment *m, sender *s)
{
    while (s->lost.first)
        dequeue(&m->host->pool, &s->lost);
}

/* A sender that is in line is freed when its turn comes. */
static void complete(const moment *m, outflow *out)
{
    sender *s = out->sender;
    const flow *done = &m->fabric->traffic.flows[s->flow];
    *out = (outflow){NULL, m->now - s->start};
    hpsk_tally_add(&m->host->finishes, m->now);
    write_flow(m->lp, done, s->start, m->now);
    hpsk_cancel(m->lp, s->timer);
    forget_losses(m, s);
    if (!s->ready)
        hpsk_free(m->lp, s);
    fire_trigger(m, done->fires_when_acknowledged);
}

static void adjust(const moment *m, sender *s, packet reply)
{
    uint32_t gone = reply.arrivals + (reply.type == NACK ? 1U : 0U);
    s->in_flight -= gone < s->in_flight ? gone : s->in_flight; /* a time-out wrote some off */
    s->last_news = m->now;
    s->timeout = m->fabric->timeout;
    double round_trip = (clock_ns(m->now) - reply.sent_ns) * 1e-3;
    window_delivered(&s->window, bytes_of(reply.arrivals));
    if (reply.type == ACK)
        window_acknowledged(&s->window, &m->fabric->rules, m->now, bytes_of(reply.arrivals),
                            round_trip, reply.marked, bytes_of(s->in_flight));
    else
        window_trimmed(&s->window, &m->fabric->rules, m->now, round_trip, bytes_of(s->in_flight));
    path_report(&s->paths, reply.path,
                reply.type == NACK && !reply.trimmed_last ? TRIM_PENALTY
                : reply.marked                            ? MARK_PENALTY
                                                          : 0);
}

void sender_hear(const moment *m, packet reply)
{
    outflow *out = outflow_of(m, reply.flow);
    sender *s = out->sender;
    if (!s)
        return;
    if (reply.type == ACK && reply.sequence > s->acknowledged)
        s->acknowledged = reply.sequence;
    else if (reply.type == NACK && reply.sequence >= s->acknowledged && reply.sequence < s->next)
        enqueue(m->lp, &m->host->pool, &s->lost, reply);
    if (s->next < s->acknowledged)
        s->next = s->acknowledged;
    if (s->acknowledged == s->packets) {
        complete(m, out);
    } else if (sprays(m)) {
        adjust(m, s, reply);
        join_line(m, s);
    }
}

/* After a silence, all that is in flight is written off, and the sender goes back to the first
 * packet that it knows to be missing. */
void sender_check_timeout(const moment *m, uint32_t number)
{
    sender *s = outflow_of(m, number)->sender;
    double left = s->ready ? s->timeout : s->last_news + s->timeout - m->now;
    if (left > s->timeout / LONGEST_BACK_OFF) {
        set_timer(m, s, left);
        return;
    }
    m->host->timeouts++;
    window_shrink(&s->window, bytes_of(s->in_flight));
    forget_losses(m, s);
    s->in_flight = 0;
    s->next = s->acknowledged;
    if (s->timeout < LONGEST_BACK_OFF * m->fabric->timeout)
        s->timeout *= 2;
    set_timer(m, s, s->timeout);
    join_line(m, s);
}
