/* What the parts of a sender share. */
#ifndef HPSK_MODELS_SENDER_H
#define HPSK_MODELS_SENDER_H

#include "nodes/host.h"

#define LONGEST_BACK_OFF 64 /* time-outs; a timer is also only as fine as this share of one */

/* What a sender keeps if the fabric is `selective`. */
typedef struct {
    double *sent;            /* a ring with the fate of each packet from `acknowledged` to `next` */
    uint32_t room, numbered; /* the ring's size, and `next` as of its last entry */
    uint32_t arrived, lost; /* packets: as the receiver counts them, and waiting to be sent again */
    double last_sent;

    /* For fast recovery. */
    uint32_t recovery_end, examined;
    double probe_at; /* 0 until something is heard */

    /* For credits. */
    double credit;    /* bytes */
    uint64_t granted; /* all that the receiver has allowed so far */
    bool heard;       /* until then, the credit is the first window */
    bool asking;      /* a probe has asked for credit, and has had no answer */
} ledger;

static inline double line_rate_at(const moment *m, const sender *s)
{
    return 1 / class_of(&m->fabric->topology, m->host->ports[s->port].wire)->byte_time;
}

static inline ledger *ledger_of(const moment *m, sender *s)
{
    return (ledger *)((char *)(s + 1) + m->fabric->ledger_offset);
}

static inline sender *sender_of(const moment *m, uint32_t number)
{
    return outflow_at(m->host, m->fabric->traffic.flows[number].sender)->sender;
}

static inline uint32_t clock_ns(double time)
{
    return (uint32_t)(uint64_t)(time * 1000);
}

static inline double bytes_of(const moment *m, uint32_t packets)
{
    return (double)packets * m->fabric->network.packet_bytes;
}

static inline bool has_more(const sender *s)
{
    return s->lost.first || s->next < s->packets;
}

static inline uint32_t take_loss(const moment *m, sender *s)
{
    return dequeue(&m->host->pool, &s->lost, 0).head.sequence;
}

static inline void forget_losses(const moment *m, sender *s)
{
    while (s->lost.first)
        take_loss(m, s);
}

static inline packet head_of(const sender *s, uint32_t sequence, uint32_t payload)
{
    return (packet){LOW_BITS(s->destination, HOST_BITS),
                    LOW_BITS(s->flow, FLOW_BITS),
                    .payload = LOW_BITS(payload, PAYLOAD_BITS),
                    .sequence = LOW_BITS(sequence, SEQUENCE_BITS),
                    .wants_ack = 1,
                    .trimmed_last = payload >> PAYLOAD_BITS & 1};
}

/* sender.c. A new sender is in no line, and is NULL if the run has failed. */
sender *sender_create(const moment *m, uint32_t number);
void join_line(const moment *m, sender *s);
void tell_schemes(const moment *m, sender *s, const hpsk_feedback *news);
void send_probe(const moment *m, sender *s, uint64_t wanted);

/* timeouts.c */
void restart_timer(const moment *m, sender *s);

/* recovery.c. A packet leaves at `start`, and the result is whether it should ask for an ACK. */
bool recovery_note_sent(const moment *m, sender *s, uint32_t sequence, double start);
void recovery_hear(const moment *m, sender *s, packet reply, const trailer *more);

/* Takes the packets sent by then to be lost, and returns when the oldest of the rest was sent. */
double recovery_expire(const moment *m, sender *s, double sent_by);

/* Sends a probe if one is due, and returns how soon to look again. */
double recovery_probe(const moment *m, sender *s);

/* credits.c. Spending returns all that the sender asks for. */
void credits_start(const moment *m, sender *s);
uint64_t credits_spend(const moment *m, sender *s, uint32_t bytes);
void credits_hear(const moment *m, sender *s, const trailer *more);

/* If the sender is stuck, a probe tells the receiver what it needs. */
void credits_ask(const moment *m, sender *s);

/* Puts a sender at the back of the line of its port, and returns that. */
static inline host_port *line_up(const moment *m, sender *s)
{
    if (m->fabric->topology.loses_packets)
        host_reroute(m, s);
    host_port *port = &m->host->ports[s->port];
    s->ready = true;
    s->next_ready = NULL;
    *(port->first_ready ? &port->last_ready->next_ready : &port->first_ready) = s;
    port->last_ready = s;
    return port;
}

#endif
