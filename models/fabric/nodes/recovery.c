/* Selective recovery: the sender knows the fate of each packet, and repeats only those that are
 * lost. Fast recovery finds them early, in the manner of htsim's SLEEK. */
#include "nodes/sender.h"

#include <math.h>

/* In place of the time at which a packet was sent. */
#define ARRIVED (-1.0)
#define LOST (-2.0)

#define FIRST_ROOM 8

/* htsim's defaults. */
#define REORDERING 1.5         /* windows, by which a packet may be overtaken */
#define LEAST_REORDERING 5     /* packets */
#define MOST_REORDERING 1.5    /* round trips at the line rate */
#define SILENCE_BEFORE_PROBE 3 /* round trips, and so is the next */
#define BETWEEN_PROBES 5

static double *fate_of(const ledger *l, uint32_t sequence)
{
    return &l->sent[sequence & (l->room - 1)];
}

/* With the old ring in both halves, each packet is where the new mask looks for it. */
static bool grow(const moment *m, ledger *l)
{
    uint32_t room = l->room ? 2 * l->room : FIRST_ROOM;
    double *sent = hpsk_realloc(m->lp, l->sent, room * sizeof *sent);
    if (!sent)
        return false;
    memcpy(sent + l->room, sent, l->room * sizeof *sent);
    l->sent = sent;
    l->room = room;
    return true;
}

/* Passes over losses that turned out not to be, and counts what is in flight. */
static void settle(const moment *m, sender *s, const ledger *l)
{
    while (s->lost.first) {
        uint32_t sequence = m->host->pool.cells[s->lost.first].packet.sequence;
        if (sequence >= s->acknowledged && *fate_of(l, sequence) == LOST)
            break;
        take_loss(m, s);
    }
    uint32_t gone = l->arrived + l->lost;
    s->in_flight = s->next > gone ? s->next - gone : 0;
}

/* A slow flow asks for each ACK, or its packets would time out while the receiver counts them. */
bool recovery_note_sent(const moment *m, sender *s, uint32_t sequence, double start)
{
    ledger *l = ledger_of(m, s);
    if (s->next - s->acknowledged > l->room && !grow(m, l))
        return false;
    if (sequence < l->numbered)
        l->lost--;
    l->numbered = s->next;
    *fate_of(l, sequence) = start;
    settle(m, s, l);
    double gap = start - l->last_sent;
    l->last_sent = start;
    return gap * m->fabric->packets_per_ack > m->fabric->patience / 2;
}

/* Returns whether it was in flight. */
static bool lose(const moment *m, sender *s, ledger *l, uint32_t sequence)
{
    static const unsigned char blank[MOST_TELEMETRY];
    if (sequence < s->acknowledged || *fate_of(l, sequence) < 0)
        return false;
    *fate_of(l, sequence) = LOST;
    l->lost++;
    enqueue(m->lp, &m->host->pool, &s->lost,
            (frame){{.sequence = LOW_BITS(sequence, SEQUENCE_BITS)}, blank},
            m->fabric->telemetry_size);
    return true;
}

static void note_arrival(ledger *l, uint32_t sequence)
{
    l->lost -= *fate_of(l, sequence) == LOST;
    *fate_of(l, sequence) = ARRIVED;
}

static void note_arrivals(sender *s, ledger *l, packet ack, const trailer *more)
{
    while (s->acknowledged < ack.sequence)
        note_arrival(l, s->acknowledged++);
    if (ack.sequence + more->beyond > l->arrived)
        l->arrived = ack.sequence + more->beyond;
    for (uint64_t left = more->seen; left; left &= left - 1) {
        uint32_t sequence = more->first_seen + (uint32_t)__builtin_ctzll(left);
        if (sequence >= s->acknowledged)
            note_arrival(l, sequence);
    }
}

/* Recovery begins when too many packets have overtaken one, or a probe has met no queue in which
 * the missing ones could be. It repeats, once, what is missing within a window of the first gap. */
static void recover_fast(const moment *m, sender *s, ledger *l, packet ack, const trailer *more)
{
    const hpsk_network *n = &m->fabric->network;
    double most = MOST_REORDERING * n->round_trip * n->line_rate;
    double allowed = fmax(fmin(REORDERING * s->window, most) / n->payload_bytes, LEAST_REORDERING);
    double unqueued = n->round_trip + n->target_delay;
    bool probed = more->purpose == PROBE && (clock_ns(m->now) - ack.sent_ns) * 1e-3 < unqueued;
    l->probe_at =
        m->now + (s->next == s->packets ? unqueued : SILENCE_BEFORE_PROBE * n->round_trip);
    s->recovering &= s->acknowledged < l->recovery_end;
    if (probed || (!s->recovering && !s->lost.first && more->beyond >= floor(allowed))) {
        s->recovering = true;
        l->recovery_end = s->next;
    }
    if (probed || l->examined < s->acknowledged)
        l->examined = s->acknowledged;
    double end =
        fmin(l->recovery_end, s->acknowledged + floor(fmin(s->window, most) / n->payload_bytes));
    bool found = false;
    for (; s->recovering && l->examined < end; l->examined++)
        found |= lose(m, s, l, l->examined);
    if (found)
        credits_ask(m, s);
}

void recovery_hear(const moment *m, sender *s, packet reply, const trailer *more)
{
    ledger *l = ledger_of(m, s);
    /* Only speculation meets this, when the send has been undone and its reply not yet. */
    if (!l->sent && (reply.type == NACK || reply.sequence > 0 || more->seen)) {
        hpsk_fail(m->lp, "a flow that has sent nothing got a reply about a packet");
        return;
    }
    if (reply.type == NACK) {
        lose(m, s, l, reply.sequence);
    } else {
        note_arrivals(s, l, reply, more);
        if (m->fabric->transport.fast_recovery)
            recover_fast(m, s, l, reply, more);
    }
    settle(m, s, l);
}

double recovery_expire(const moment *m, sender *s, double sent_by)
{
    ledger *l = ledger_of(m, s);
    double oldest = INFINITY;
    uint32_t expired = 0;
    for (uint32_t sequence = s->acknowledged; sequence < s->next; sequence++)
        if (*fate_of(l, sequence) <= sent_by)
            expired += lose(m, s, l, sequence);
        else if (*fate_of(l, sequence) >= 0)
            oldest = fmin(oldest, *fate_of(l, sequence));
    if (expired > 0) {
        m->host->timeouts++;
        tell_schemes(m, s, &(hpsk_feedback){HPSK_TIMED_OUT, bytes_of(m, expired)});
        settle(m, s, l);
    }
    return oldest;
}

double recovery_probe(const moment *m, sender *s)
{
    ledger *l = ledger_of(m, s);
    double round_trip = m->fabric->network.round_trip;
    if (!m->fabric->transport.fast_recovery)
        return INFINITY;
    if (l->probe_at == 0)
        return round_trip;
    if (l->probe_at - m->now < round_trip / LONGEST_BACK_OFF) {
        send_probe(m, s, 0);
        l->probe_at = m->now + BETWEEN_PROBES * round_trip;
    }
    return fmin(l->probe_at - m->now, round_trip);
}
